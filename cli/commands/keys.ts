// The `keys` commands, and the helpers with which other commands get at a keystore and its passwords.

import { ignoring } from '../../lib/errors.ts';
import { LIMITS } from '../../lib/limits.ts';
import { describeKey } from '../../lib/pki/algorithms/public-key.ts';
import { type CertificateSummary, distinct } from '../../lib/pki/certificate.ts';
import { usesOf } from '../../lib/pki/keystore/entry.ts';
import { generateIdentity, generateKey, requestCertificate } from '../../lib/pki/keystore/generate.ts';
import type { Keystore } from '../../lib/pki/keystore/keystore.ts';
import { type FilePasswords, readKeystoreFile } from '../../lib/pki/keystore/read-file.ts';
import { exportPkcs12, importFile } from '../../lib/pki/keystore/transfer.ts';
import { toPem } from '../../lib/pki/pem.ts';
import { bytesOf } from '../../lib/signing/input.ts';
import type { TokenKey } from '../../lib/tokens/node/pkcs11/keys.ts';
import { type Bytes, equalBytes, utf8 } from '../../lib/util/bytes.ts';
import { isoDay } from '../../lib/util/format.ts';
import { fileAt } from '../../lib/workspace/node/local-file.ts';
import { writeOutput } from '../../lib/workspace/node/output-file.ts';
import type { Context } from '../command.ts';
import { table } from '../output.ts';
import { interactive, newSecret, secret } from '../prompt.ts';
import { countFlag } from '../values.ts';
import { openSession } from './open.ts';
import { type RemoteFlags, remoteKeys, useProviders } from './providers.ts';

const { env } = process;

/** The keystore of the profile here, with its keys on tokens and in KMS ready to use. */
export async function profileKeystore(context: Context): Promise<Keystore> {
  useProviders();
  return (await openSession(context)).keystore();
}

/** Tries with the variable's value or with none, and asks on a terminal only if that was not enough. */
export async function withPassword<T>(
  variable: string,
  label: string,
  use: (password: string | undefined) => Promise<T>,
): Promise<T> {
  if (env[variable] !== undefined || !interactive()) {
    return use(env[variable]).catch((error: Error) => {
      ignoring('password-required')(error);
      throw Object.assign(error, { message: `${error.message} Set ${variable}.` });
    });
  }
  const tried = await use(undefined).then((result) => ({ result }), ignoring('password-required'));
  return tried ? tried.result : use(await secret(variable, label));
}

/** Runs `use`, which may turn out to need the password of a protected key. */
export const withKeyPassword = <T>(use: (password: string | undefined) => Promise<T>): Promise<T> =>
  withPassword('COFFER_KEY_PASSWORD', "The key's password", use);

/** Reads the keystore file at `path` and runs `use` on it, asking for the file's password only if it is needed. */
export async function withKeystoreFile<T>(
  path: string,
  use: (file: Bytes, passwords: FilePasswords) => Promise<T>,
): Promise<T> {
  const file = await bytesOf(await fileAt(path), 'A keystore file', LIMITS.keystoreBytes);
  return withPassword('COFFER_FILE_PASSWORD', `The password of ${path}`, (password) =>
    use(file, { password, keyPassword: env.COFFER_KEY_PASSWORD }),
  );
}

const ownPassword = (protect: boolean | undefined): Promise<string> | undefined =>
  protect ? newSecret('COFFER_KEY_PASSWORD', "The key's own password") : undefined;

const describe = (certificate: CertificateSummary | undefined): string =>
  certificate ? `${certificate.subject}, until ${isoDay(certificate.notAfter)}` : 'no certificate';

/** Runs `keys list`. It needs no password, since it shows only public facts. */
export async function list(context: Context): Promise<void> {
  const entries = (await profileKeystore(context)).list();
  context.out.result(
    entries,
    table(
      entries.map(({ alias, kind, key, chain }) => [
        alias,
        key ?? (kind === 'secret' ? 'secret key' : 'trusted'),
        kind === 'secret' ? '' : describe(chain[0]),
      ]),
    ),
  );
}

type GenerateFlags = { subject?: string; email?: string; type: string; days: string } & Partial<
  Record<'identity' | 'encryption' | 'replace' | 'protect', boolean>
>;

/** Runs `keys generate`. With no alias given, it picks a free one. */
export async function generate(
  context: Context,
  given: string | undefined,
  { identity, encryption, protect, days, ...flags }: GenerateFlags,
): Promise<void> {
  const options = { ...flags, days: countFlag('--days', days), password: await ownPassword(protect) };
  const keystore = await profileKeystore(context);
  const alias = given ?? keystore.freeAlias('key');
  await (identity
    ? generateIdentity(keystore, alias, options)
    : generateKey(keystore, alias, { ...options, use: encryption ? 'encryption' : 'signing' }));
  context.out.result(
    keystore.info(alias),
    `Made "${alias}", with a self-signed certificate. "coffer keys csr" makes a request for an authority.`,
  );
}

const OUTCOMES = {
  key: 'Added the key',
  secret: 'Added the secret key',
  certificate: 'Now trusting',
  reply: 'Installed the certificate of',
  known: 'Already there:',
};

/** Runs `keys import`. The file's content decides whether it adds keys, trusts certificates or installs a reply. */
export async function add(
  context: Context,
  path: string,
  { alias, protect }: { alias?: string; protect?: boolean },
): Promise<void> {
  const keystore = await profileKeystore(context);
  const entryPassword = await ownPassword(protect);
  const imported = await withKeystoreFile(path, (file, passwords) =>
    importFile(keystore, file, { ...passwords, alias, entryPassword }),
  );
  context.out.result(
    imported,
    imported.map(({ alias, what }) => `${OUTCOMES[what]} "${alias}"`),
  );
}

/**
 * The alias that a linked key should get. Among several keys, the one that the user names is the one to sign with,
 * in whatever order the token lists them.
 */
function wantedAlias(
  { label, handle, chain }: TokenKey,
  given: string | undefined,
  isOnlyKey: boolean,
): string {
  if (!given) return label || 'key';
  const { signs } = usesOf({ kind: 'key', publicKey: handle.publicKey, chain: chain.map(({ der }) => der) });
  return signs || isOnlyKey ? given : `${given}/encryption`;
}

/** Keeps a handle for each key that is not there yet, and returns their aliases. */
export async function linkInto(
  keystore: Keystore,
  flags: RemoteFlags & { alias?: string },
): Promise<string[]> {
  const aliases = [];
  const keys = await remoteKeys(flags);
  for (const key of keys) {
    const { handle, chain } = key;
    const known = keystore
      .list()
      .find(
        ({ alias, provider }) =>
          provider === handle.provider && equalBytes(keystore.publicKey(alias), handle.publicKey),
      );
    aliases.push(known?.alias ?? keystore.freeAlias(wantedAlias(key, flags.alias, keys.length === 1)));
    if (!known) await keystore.setKey(aliases.at(-1)!, handle, chain);
    else if (chain.length > 0) await keystore.setChain(known.alias, chain);
  }
  return aliases;
}

/** Runs `keys link`. The keystore keeps only handles; the private keys stay on the token or in KMS. */
export async function link(context: Context, flags: RemoteFlags & { alias?: string }): Promise<void> {
  const keystore = await profileKeystore(context);
  const entries = (await linkInto(keystore, flags)).map((alias) => keystore.info(alias)!);
  context.out.result(
    entries,
    entries.map(({ alias, chain }) => `Linked "${alias}": ${describe(chain[0])}`),
  );
}

/** Runs `keys export`, for the given aliases or else for every entry. */
export async function exportKeys(
  context: Context,
  given: string[],
  { output, certificate }: { output: string; certificate?: boolean },
): Promise<void> {
  const keystore = await profileKeystore(context);
  const aliases = given.length > 0 ? given : undefined;
  if (certificate) {
    const certificates = distinct(
      (aliases ?? keystore.list().map(({ alias }) => alias)).flatMap((alias) => keystore.chain(alias)),
    );
    await writeOutput(
      output,
      certificates.map(({ der }) => utf8(toPem('CERTIFICATE', der))),
    );
  } else {
    const password = await newSecret('COFFER_FILE_PASSWORD', `A password for ${output}`);
    await writeOutput(output, [
      await withKeyPassword((entryPassword) => exportPkcs12(keystore, password, { aliases, entryPassword })),
    ]);
  }
  context.out.result({ output }, `Wrote ${output}`);
}

/** Runs `keys csr`. With no output file, it prints the request as PEM. */
export async function csr(
  context: Context,
  alias: string,
  { output, ...names }: { subject?: string; email?: string; output?: string },
): Promise<void> {
  const keystore = await profileKeystore(context);
  const request = await withKeyPassword((password) =>
    requestCertificate(keystore, alias, { ...names, password }),
  );
  if (output) await writeOutput(output, [utf8(request)]);
  context.out.result({ request, output }, output ? `Wrote ${output}` : request.trimEnd().split('\n'));
}

/** Runs `keys delete`. A keystore has no trash, so this cannot be undone. */
export async function remove(context: Context, alias: string): Promise<void> {
  await (await profileKeystore(context)).delete(alias);
  context.out.result({ deleted: alias }, `Erased "${alias}".`);
}

/** Runs `keys inspect`. It stores nothing, and prints no private key. */
export async function inspect({ out }: Context, path: string): Promise<void> {
  const contents = await withKeystoreFile(path, readKeystoreFile);
  const keys = contents.keys.map(({ alias, item, chain }) => ({
    alias,
    type: describeKey(item.publicKey),
    certificate: chain[0]?.fingerprint,
  }));
  const certificates = distinct([
    ...contents.keys.flatMap(({ chain }) => chain),
    ...contents.trusted.map(({ item }) => item),
  ]).map((each) => each.summary());
  const secrets = contents.secrets.map(({ alias }) => ({ alias }));
  out.result(
    { keys, certificates, secrets },
    table([
      ...keys.map(({ alias, type }) => ['key', `${type} ${alias ?? ''}`]),
      ...secrets.map(({ alias }) => ['secret key', alias ?? '']),
      ...certificates.map((each) => ['certificate', describe(each)]),
    ]),
  );
}
