import { fileURLToPath } from 'node:url';
import { toCofferError } from '../lib/errors.ts';
import { serve } from '../lib/server/serve.ts';
import { readSettings } from '../lib/server/settings.ts';

try {
  const { url } = await serve(
    readSettings(process.env),
    fileURLToPath(new URL('../..', import.meta.url)),
    console.error,
  );
  console.log(`Coffer is running at ${url}`);
} catch (error) {
  console.error(toCofferError(error).message);
  process.exitCode = 1;
}
