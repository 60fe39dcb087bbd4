import { execFileSync } from 'node:child_process';
import { constants, createPrivateKey, createPublicKey, privateEncrypt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { exportPkcs12, generateIdentity, generateKey, Keystore } from '../lib/signing.ts';
import { terminal } from '../test/support/cli.ts';
import { PASSWORD, plant } from '../test/support/data.ts';
import { faultySlotModule } from '../test/support/faulty-slot.ts';
import { scratch } from '../test/support/helpers.ts';
import { opensslMissing } from '../test/support/openssl.ts';
import { pdfsigValid, pdfToolsMissing, samplePdf } from '../test/support/pdf.ts';
import { missing } from '../test/support/programs.ts';
import { useAuthority } from '../test/support/signing.ts';

const MODULE = '/usr/lib/softhsm/libsofthsm2.so';
const lacking =
  opensslMissing() || pdfToolsMissing() || missing('softhsm2-util') || missing('pkcs11-tool', 'gcc');

describe.skipIf(lacking)(`keys in hardware${lacking}`, () => {
  const ca = useAuthority();
  const at = (path = 'token=Office') => ['--pkcs11', `pkcs11:${path}?module-path=${MODULE}`];
  function withToken() {
    const home = scratch();
    writeFileSync(join(home, 'softhsm.conf'), `directories.tokendir = ${scratch()}\nlog.level = ERROR\n`);
    const coffer = terminal(home, {
      SOFTHSM2_CONF: join(home, 'softhsm.conf'),
      COFFER_FILE_PASSWORD: 'secret',
      COFFER_PIN: '1234',
      COFFER_SO_PIN: '5678',
    });
    plant(coffer.root, { lease: samplePdf(), note: 'agreed' });
    const tool = (line) =>
      execFileSync('pkcs11-tool', ['--module', MODULE, '--token-label', 'Office', ...line.split(' ')], {
        env: coffer.env,
        encoding: 'utf8',
        stdio: 'pipe',
      });
    return {
      coffer,
      tool,
      objects: () => tool('--login --pin 1234 --list-objects').match(/^(Private Key|Certificate)/gm) ?? [],
    };
  }
  const opensslAccepts = (coffer) =>
    expect(
      String(
        ca.openssl('cms -verify -inform DER -CAfile root.pem -purpose any -in', join(coffer.root, 'sig')),
      ),
    ).toBe('agreed');

  test.each([
    ['describes itself', 'info', ['']],
    ['opens a session', 'session', ['Faulty', '']],
  ])('a card that never %s leaves the other tokens listed', async (_what, step, labels) => {
    const { module, settings } = faultySlotModule();
    const coffer = terminal(scratch(), { SOFTHSM2_CONF: settings, FAULT_CODE: 'e1', FAULT_AT: step });
    const tokens = await coffer.json(['token', 'list', '--pkcs11', `pkcs11:?module-path=${module}`]);
    expect(tokens.map(({ token }) => token)).toEqual(labels);
  });

  test.each([
    ['rsa', '--pss'],
    ['P-256', '--hash=SHA-384'],
  ])('a %s key goes to SoftHSM, and signs and decrypts there', async (key, choice) => {
    const { coffer, objects } = withToken();
    const name = ca.issue(`hsm-${key}`, { key });
    await coffer.json([
      'token',
      'write',
      ...at(''),
      '--init',
      'Office',
      '--keystore',
      ca.path(`${name}.p12`),
    ]);
    expect(objects().sort()).toEqual(['Certificate', 'Certificate', 'Private Key']);
    expect(await coffer.json(['token', 'list', ...at()])).toMatchObject([
      { token: 'Office', keys: [{ subject: `CN=${name}` }] },
    ]);
    await coffer.json(['sign', 'lease', ...at(), '-o', 'signed']);
    expect(pdfsigValid(join(coffer.root, 'signed'))).toBe(1);
    await coffer.json([
      'sign',
      'note',
      ...at(`token=Office;object=${name}`),
      choice,
      '--attach',
      '-o',
      'sig',
    ]);
    opensslAccepts(coffer);
    await coffer.json(['encrypt', 'note', '--cert', ca.path(`${name}.pem`), '-o', 'sealed']);
    await coffer.json(['decrypt', 'sealed', ...at(), '-o', 'opened']);
    expect(execFileSync('cat', [join(coffer.root, 'opened')], { encoding: 'utf8' })).toBe('agreed');
  });

  test('erases what it is told to after asking, keeps the rest in a side file, and names failures', async () => {
    const { coffer, tool, objects } = withToken();
    const keystore = new Keystore();
    await generateIdentity(keystore, 'ada', { type: 'Ed25519' });
    await generateKey(keystore, 'ada/encryption', {
      type: 'P-256',
      subject: 'ada',
      use: 'encryption',
      replace: true,
    });
    plant(coffer.root, { 'ada.p12': await exportPkcs12(keystore, 'secret') });
    const write = ['token', 'write', ...at(), '--keystore', 'ada.p12'];
    await coffer.json(['token', 'init', ...at(''), '--label', 'Office']);
    tool('--login --pin 1234 --keypairgen --key-type EC:prime256v1 --id 01 --label other');
    const keys = () => objects().filter((kind) => kind === 'Private Key').length;

    await coffer.json([...write, '--pin-each-time']);
    expect([keys(), tool('--login --pin 1234 --list-objects')]).toEqual([
      4,
      expect.stringContaining('always authenticate'),
    ]);
    await coffer.json(['sign', 'note', ...at('object=ada'), '-o', 'sig']);
    expect((await coffer.run([...write, '--no-history'])).code).toBe(2);
    const env = { COFFER_SIDE_PASSWORD: 'secret', COFFER_NEW_SO_PIN: '9999' };
    expect(
      await coffer.fails([...write, '-y', '--no-history', '--side-file', 'side', '--iterations', '10'], {
        env,
      }),
    ).toBe('unsafe-parameters');
    expect([keys(), existsSync(join(coffer.root, 'side'))]).toEqual([4, false]);
    await coffer.json([...write, '-y', '--no-history', '--side-file', 'side', '--change-officer-pin'], {
      env,
    });
    expect([keys(), (await coffer.json(['keys', 'inspect', 'side'])).keys.length]).toEqual([3, 1]);
    await coffer.json([...write, '-y', '--no-history', '--erase', 'everything']);
    expect(keys()).toBe(2);

    expect(await coffer.fails(['token', 'init', ...at(), '--label', 'New', '-y'])).toBe('wrong-pin');
    expect(await coffer.fails(['sign', 'note', ...at(), '-o', 'sig'], { env: { COFFER_PIN: '0000' } })).toBe(
      'wrong-pin',
    );
    expect(await coffer.fails(['sign', 'note', ...at('token=Gone'), '-o', 'sig'])).toBe('token-absent');
    expect(await coffer.fails(['token', 'list', '--pkcs11', 'pkcs11:?module-path=/nowhere.so'])).toBe(
      'misconfigured',
    );
  }, 180_000);

  test('the alias of a linked identity goes to its signing key', async () => {
    const { coffer } = withToken();
    await coffer.json(['init', '--store', scratch()]);
    await coffer.json(['keys', 'generate', 'ada', '--identity', '--type', 'P-256']);
    await coffer.json(['token', 'write', ...at(''), '--init', 'Office', '--key', 'ada']);
    const linked = await coffer.json(['keys', 'link', ...at(), '--alias', 'office']);
    expect(Object.fromEntries(linked.map(({ alias, signs }) => [alias, signs]))).toEqual({
      office: true,
      'office/encryption': false,
    });
  });

  test('AWS KMS signs digests through the SDK, and its keys become keystore entries', async () => {
    const key = createPrivateKey(ca.read(`${ca.issue('cloud', { key: 'rsa' })}.key`));
    const arn = 'arn:aws:kms:eu-west-1:111122223333:key/k1';
    const sent = [];
    const server = createServer(async (request, response) => {
      const action = request.headers['x-amz-target'].replace('TrentService.', '');
      const input = JSON.parse(Buffer.concat(await request.toArray()));
      const reply = (status, body) =>
        response
          .writeHead(status, { 'content-type': 'application/x-amz-json-1.1' })
          .end(JSON.stringify(body));
      if (action === 'ListKeys')
        return reply(
          200,
          input.Marker
            ? { Keys: [{ KeyArn: arn }] }
            : { Keys: [{ KeyArn: 'symmetric' }], Truncated: true, NextMarker: 'more' },
        );
      if (![arn, 'alias/office'].includes(input.KeyId))
        return reply(400, {
          __type: input.KeyId === 'symmetric' ? 'UnsupportedOperationException' : 'NotFoundException',
          message: 'No',
        });
      if (action === 'GetPublicKey')
        return reply(200, {
          KeyId: arn,
          KeyUsage: 'SIGN_VERIFY',
          PublicKey: createPublicKey(key).export({ type: 'spki', format: 'der' }).toString('base64'),
        });
      const digest = Buffer.from(input.Message, 'base64');
      sent.push([input.MessageType, input.SigningAlgorithm, digest.length].join());
      reply(200, {
        Signature: privateEncrypt(
          { key, padding: constants.RSA_PKCS1_PADDING },
          Buffer.concat([Buffer.from('3031300d060960864801650304020105000420', 'hex'), digest]),
        ).toString('base64'),
      });
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const aws = {
      AWS_ENDPOINT_URL_KMS: `http://127.0.0.1:${server.address().port}`,
      AWS_REGION: 'eu-west-1',
      AWS_ACCESS_KEY_ID: 'test',
      AWS_SECRET_ACCESS_KEY: 'test',
      AWS_EC2_METADATA_DISABLED: 'true',
    };
    const coffer = terminal(scratch(), { ...aws, COFFER_PASSWORD: PASSWORD });
    plant(coffer.root, { note: 'agreed' });
    const chain = ['--cert', ca.path('cloud.pem'), '--cert', ca.path('sub.pem')];

    await coffer.json(['sign', 'note', '--kms', 'alias/office', ...chain, '--attach', '-o', 'sig']);
    opensslAccepts(coffer);
    expect(await coffer.fails(['sign', 'note', '--kms', 'alias/none', ...chain, '-o', 'sig'])).toBe('no-key');
    await coffer.json(['init', '--store', scratch()]);
    expect(await coffer.json(['keys', 'link', '--kms', ...chain])).toMatchObject([
      { alias: 'k1', provider: 'kms', key: 'RSA 2048' },
    ]);
    await coffer.json(['sign', 'note', '--key', 'k1', '--attach', '-o', 'sig']);
    opensslAccepts(coffer);
    expect(sent).toEqual(Array(2).fill('DIGEST,RSASSA_PKCS1_V1_5_SHA_256,32'));
  });
});
