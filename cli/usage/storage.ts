// The names, flags and help of the commands for a user's own buckets.

import type { Declare, Group } from '../command.ts';

const commands = (): Promise<typeof import('../commands/storage.ts')> => import('../commands/storage.ts');

/** Declares `coffer storage` and its subcommands. */
export function declareStorage(_declare: Declare, group: Group): void {
  const storage = group('storage', 'your own buckets');
  storage(
    'add <name> <location>',
    'add s3://BUCKET/PREFIX, with the key in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY',
    ['coffer storage add archive s3://my-bucket --region eu-west-1'],
    async () => (await commands()).add,
  )
    .option('--endpoint <url>', 'for services other than AWS (or AWS_ENDPOINT_URL)')
    .option('--region <region>', '(or AWS_REGION, or the region in ~/.aws/config)');
  storage(
    'credentials <name>',
    "replace a bucket's key",
    ['coffer storage credentials archive'],
    async () => (await commands()).credentials,
  );
  storage('list', 'list buckets and routes', ['coffer storage list'], async () => (await commands()).list);
  storage(
    'route <pattern> [name]',
    'send new files to a storage; the pattern / is the default, and no name drops the route',
    ["coffer storage route '*.mp4' archive", 'coffer storage route Clients home'],
    async () => (await commands()).route,
  );
  storage(
    'move <path> <name>',
    "move a file's or folder's data; run it again to go on",
    ['coffer storage move Clients archive', 'coffer storage move / home'],
    async () => (await commands()).move,
  );
  storage(
    'remove <name>',
    'forget an empty bucket',
    ['coffer storage remove archive'],
    async () => (await commands()).remove,
  );
}
