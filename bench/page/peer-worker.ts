import { expose, transfer } from 'comlink';

const SEGMENT = 256 * 1024;
const aes = crypto.subtle.importKey('raw', new Uint8Array(32).fill(1), 'AES-GCM', false, [
  'encrypt',
  'decrypt',
]);

const segments = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );

/** By segments, as Coffer does, which is the faster way. */
async function hash(bytes) {
  for (const segment of segments(bytes, SEGMENT)) await crypto.subtle.digest('SHA-256', segment);
}

/** For timing only: the nonces repeat. */
async function eachSegment(operation, bytes, size) {
  const key = await aes;
  return Promise.all(
    segments(bytes, size).map((segment, index) =>
      crypto.subtle[operation]({ name: 'AES-GCM', iv: new Uint8Array(12).fill(index) }, key, segment),
    ),
  );
}

async function checked(reply) {
  const response = await reply;
  if (!response.ok) throw new Error(await response.text());
  return response;
}

expose({
  async put(url, part, encrypted) {
    let body = part;
    if (encrypted) {
      const plain = new Uint8Array(await part.arrayBuffer());
      body = new Blob((await Promise.all([eachSegment('encrypt', plain, SEGMENT), hash(plain)]))[0]);
    }
    await checked(fetch(url, { method: 'PUT', body }));
  },

  async get(url, encrypted) {
    const bytes = new Uint8Array(await (await checked(fetch(url, { cache: 'no-store' }))).arrayBuffer());
    if (!encrypted) return;
    const pieces = await eachSegment('decrypt', bytes, SEGMENT + 16);
    pieces.forEach((piece, index) => bytes.set(new Uint8Array(piece), index * SEGMENT));
    await hash(bytes.subarray(0, pieces.length * SEGMENT));
  },

  async openpgp(key, plain) {
    const { createMessage, encrypt } = await import('openpgp');
    const sessionKey = { data: key, algorithm: 'aes256', aeadAlgorithm: 'gcm' };
    const message = await createMessage({ binary: plain });
    const [sealed] = await Promise.all([encrypt({ message, sessionKey, format: 'binary' }), hash(plain)]);
    return transfer(sealed, [sealed.buffer]);
  },

  async libsodium(key, plain) {
    const { default: sodium } = await import('libsodium-wrappers');
    await sodium.ready;
    const { state } = sodium.crypto_secretstream_xchacha20poly1305_init_push(key);
    const sealed = segments(plain, SEGMENT).map((segment) =>
      sodium.crypto_secretstream_xchacha20poly1305_push(state, segment, null, 0),
    );
    return transfer(
      sealed,
      sealed.map(({ buffer }) => buffer),
    );
  },
});
