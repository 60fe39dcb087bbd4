// The names, flags and help of the commands for PKCS#11 tokens.

import { Option } from 'commander';
import type { Declare, Group } from '../command.ts';

const tokens = (): Promise<typeof import('../commands/token.ts')> => import('../commands/token.ts');

const URI = ['--pkcs11 <uri>', 'an RFC 7512 URI with module-path'] as const;
const YES = ['-y, --yes', 'do not ask before erasing'] as const;
const EXAMPLE = "--pkcs11 'pkcs11:token=Office?module-path=/usr/lib/softhsm/libsofthsm2.so'";

/** Declares `coffer token` and its subcommands, each of which needs `--pkcs11`. */
export function declareTokens(_declare: Declare, group: Group): void {
  const token = group('token', 'PKCS#11 tokens');
  token(
    'list',
    "list a module's tokens and their keys",
    ["coffer token list --pkcs11 'pkcs11:?module-path=/usr/lib/softhsm/libsofthsm2.so'"],
    async () => (await tokens()).list,
  ).requiredOption(...URI);
  token(
    'init',
    'erase a token, and set its label, officer PIN (COFFER_SO_PIN) and user PIN (COFFER_PIN)',
    ["coffer token init --pkcs11 'pkcs11:?module-path=/usr/lib/softhsm/libsofthsm2.so' --label Office"],
    async () => (await tokens()).init,
  )
    .requiredOption(...URI)
    .requiredOption('--label <label>', "the token's name")
    .option(...YES);
  token(
    'write',
    'write an identity to a token',
    [
      `coffer token write ${EXAMPLE} --keystore ada.p12`,
      `coffer token write ${EXAMPLE} --key ada --no-history --side-file earlier.p12`,
    ],
    async () => (await tokens()).write,
  )
    .requiredOption(...URI)
    .option('--key <alias>', "an identity in the profile's keystore or, with --keystore, in that file")
    .option('--keystore <file>', 'a PKCS#12, JKS or PEM file (its password: COFFER_FILE_PASSWORD)')
    .option('--init <label>', 'initialise the token first, as "token init" does')
    .addOption(
      new Option('--change-officer-pin', 'from COFFER_SO_PIN to COFFER_NEW_SO_PIN').conflicts('init'),
    )
    .addOption(
      new Option('--erase <what>', 'which old objects are deleted')
        .choices(['coffer', 'everything', 'nothing'])
        .default('coffer'),
    )
    .option('--no-history', 'leave earlier encryption keys off')
    .option('--no-chain', "leave the authorities' certificates off")
    .option(
      '--side-file <file>',
      'keep what is left off here, as PKCS#12 (its password: COFFER_SIDE_PASSWORD)',
    )
    .option('--iterations <count>', "the side file's cost; at least, and by default, 600000")
    .option('--pin-each-time', 'make signing keys demand the PIN for every signature')
    .option(...YES);
}
