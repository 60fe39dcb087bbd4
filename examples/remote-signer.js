// Any service that signs a digest can hold a key. Here a local key stands in for it.
import { createPublicKey, generateKeyPairSync, privateEncrypt } from 'node:crypto';
import { Keystore, registerProvider, selfSigned, signCms, verify } from 'coffer/signing';

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const SHA256_PREFIX = Buffer.from('3031300d060960864801650304020105000420', 'hex');

registerProvider('my-service', {
  async sign(handle, { family, hash }, { digest }) {
    if (family !== 'RSA' || hash !== 'SHA-256') throw new Error(`${handle.reference} cannot do that.`);
    // Ask for a PIN or call the service here.
    return privateEncrypt(privateKey, Buffer.concat([SHA256_PREFIX, digest]));
  },
});

const publicKey = new Uint8Array(createPublicKey(privateKey).export({ type: 'spki', format: 'der' }));
const handle = { provider: 'my-service', reference: 'key-1', publicKey };
const keystore = new Keystore();
await keystore.setKey('remote', handle, [await selfSigned(handle, 'Remote signer', {})]);

const signature = await (await signCms('Agreed.', await keystore.signer('remote'))).bytes();
console.log((await verify(signature, { content: 'Agreed.', trust: keystore.chain('remote') })).verdict);
