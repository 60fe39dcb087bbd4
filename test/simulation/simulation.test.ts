import { expect, test } from 'vitest';
import { simulate } from './run.ts';
import { newWorld } from './world.ts';

const [first, last] = (process.env.COFFER_SEEDS ?? '1-60').split('-').map(Number);

test(
  `three devices converge and lose no acknowledged write, seeds ${first} to ${last}`,
  { timeout: 60_000 + (last - first) * 3000 },
  async () => {
    const world = await newWorld(4);
    const [tally, failures] = [{ acknowledged: 0, versions: 0, crashed: 0, cutOff: 0, slept: 0 }, []];
    for (let seed = first; seed <= last; seed++)
      await simulate(world, seed, tally).catch((error) =>
        failures.push(`Seed ${seed}: ${error.code} ${error.stack}`),
      );
    console.log(tally);
    expect(failures).toEqual([]);
    expect(Math.min(...Object.values(tally))).toBeGreaterThan(0);
  },
);
