import { account, coffer } from './context.ts';
import { files } from './files.ts';
import { forward } from './platform.ts';
import { sharing } from './sharing.ts';

/** Everything that the page may ask for. No key is ever among the answers. */
export const core = {
  ...forward(() => coffer, 'signupPolicy'),
  ...forward(() => account.session, 'usage'),
  account: forward(
    () => account,
    'resume',
    'register',
    'signIn',
    'recover',
    'lock',
    'signOut',
    'forget',
    'deleteProfile',
  ),
  access: forward(() => account.session.access, 'list', 'checkPassword', 'setPassword', 'newRecoveryPhrase'),
  files,
  ...sharing,
};
