import { cpus } from 'node:os';
import { browserIndex, browserSealing, browserTransfers } from './cases/browser.ts';
import { besideRclone } from './cases/command.ts';
import { twoInstances } from './cases/load.ts';
import { tenTimesBytes, tenTimesFiles } from './cases/scale.ts';
import { cleanUp } from './support/measure.ts';

const GROUPS = {
  transfers: browserTransfers,
  sealing: browserSealing,
  rclone: besideRclone,
  index: browserIndex,
  bytes: tenTimesBytes,
  files: tenTimesFiles,
  load: twoInstances,
};

const asked = process.argv.slice(2);
if (asked.some((name) => !(name in GROUPS)))
  throw new Error(`The groups are: ${Object.keys(GROUPS).join(', ')}.`);
console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}\n`);
console.log('| Case | Coffer | Beside | Ratio | Target |\n|---|---|---|---|---|');
for (const name of asked.length > 0 ? asked : Object.keys(GROUPS)) await GROUPS[name]().finally(cleanUp);
process.exit();
