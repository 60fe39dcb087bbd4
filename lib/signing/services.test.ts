// The client for a server's services, on a connection that the server has closed.

import { expect, test } from 'vitest';
import { listen } from '../../test/support/api.ts';
import { codeOf } from '../../test/support/helpers.ts';
import { serverServices } from './services.ts';

/** The services of a server that hangs up on its first `count` requests, and then gives `reply`. */
async function hangingUp(count, reply) {
  let requests = 0;
  const url = await listen((request, response) => {
    if (++requests <= count) request.socket.destroy();
    else response.end(reply);
  });
  return serverServices(url);
}

test('a request whose connection was closed is sent once more, and no oftener', async () => {
  expect(await (await hangingUp(1, '{"roots":[]}')).trust()).toEqual({ trust: [], timestampTrust: [] });
  expect(await (await hangingUp(1, 'a')).timestamper(Uint8Array.of(1))).toEqual(Uint8Array.of(97));
  expect(await codeOf((await hangingUp(2, '{"roots":[]}')).trust())).toBe('network');
});
