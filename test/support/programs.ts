import { findProgram } from '../../scripts/programs.mjs';

/** Says which programs are missing, to put in a skipped test's name. Under CI a missing one is a failure. */
export function missing(...programs) {
  const absent = programs.filter((name) => !findProgram(name));
  if (absent.length === 0) return '';
  if (process.env.CI === 'true') throw new Error(`CI needs ${absent.join(', ')}.`);
  return ` (skipped: ${absent.join(', ')} not installed)`;
}

/** For the name of a test that takes minutes. It runs only when asked for. */
export const unlessSlow = () => (process.env.COFFER_SLOW ? '' : ' (skipped: set COFFER_SLOW=1)');
