import * as z from 'zod/mini';
import { operation } from '../store/host.ts';
import { field } from '../util/json.ts';

export const upkeepApi = {
  /** Removes the caller's abandoned parcels, and its links that expired before `expiredBefore`. */
  collect: operation({
    name: 'upkeep/collect',
    access: 'member',
    input: z.object({ expiredBefore: field.time }),
    output: z.object({ links: z.array(field.id), freed: field.count }),
  }),
  /** Reads the stored log and lockers afresh, and names the slots whose lockers are damaged. */
  check: operation({
    name: 'upkeep/check',
    access: 'member',
    input: z.object({}),
    output: z.object({ log: z.boolean(), lockers: z.array(field.id) }),
  }),
};
