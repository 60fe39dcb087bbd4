// What the long poll costs and how soon it tells: an idle tab's requests, the delay of a change, and a crowd's store calls.

import assert from 'node:assert/strict';
import { createServer as createHttpServer, request as forward } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import { createCoffer, MemoryStore } from '../../lib/index.ts';
import { HOUR, MINUTE, SECOND } from '../../lib/limits.ts';
import { newsApi, TOPICS } from '../../lib/news/api.ts';
import { DEFAULT_TIMES } from '../../lib/news/feed.ts';
import { createServer } from '../../lib/server/server.ts';
import { readSettings } from '../../lib/server/settings.ts';
import { layout } from '../../lib/store/layout.ts';
import { mapLimit } from '../../lib/util/async.ts';
import { cephEnv, newBucket, startCeph } from '../../test/support/ceph.ts';
import { PASSWORD } from '../../test/support/data.ts';
import { startRedis } from '../../test/support/redis.ts';
import { openChromium } from '../support/chromium.ts';
import { later, median, row, serve } from '../support/measure.ts';

/** Stands before a server, notes each request, and cuts one that has been silent for 30 seconds. */
async function impatientProxy(target) {
  const seen = { requests: [], cuts: 0 };
  const proxy = createHttpServer((request, response) => {
    seen.requests.push(request.url);
    const { method, headers } = request;
    const onward = forward(target + request.url, { method, headers, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    onward.setTimeout(30 * SECOND, () => {
      seen.cuts++;
      onward.destroy();
    });
    request.pipe(onward.on('error', () => response.destroy()));
  });
  await new Promise((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  later(() => proxy.close().closeAllConnections());
  return Object.assign(seen, { url: `http://localhost:${proxy.address().port}` });
}

/** Makes a profile with one folder through `server`, and opens it in the real app at `address`. */
async function openTab(server, address) {
  const { session } = await createCoffer({ server }).register({ name: 'ada', password: PASSWORD });
  await session.files.makeFolder('first');
  const browser = await openChromium(address);
  await browser.call('openApp', 'ada', PASSWORD);
  return browser;
}

export async function idleTab() {
  const server = await serve();
  const proxy = await impatientProxy(server.url);
  await openTab(server.url, proxy.url);
  // The app first stores its own files for use offline, and after a quiet minute it loads the code for indexing.
  await pause(2 * MINUTE);
  proxy.requests.length = 0;
  const minutes = Number(process.env.COFFER_BENCH_MINUTES ?? 1.25);
  await pause(minutes * MINUTE);
  assert.equal(proxy.cuts, 0);
  const rate = proxy.requests.length / minutes;
  const routes = [...new Set(proxy.requests)].join(', ');
  row(
    'Requests a minute from an idle tab',
    `${rate.toFixed(1)} (${routes})`,
    '',
    '',
    `4${rate > 4 ? ', missed' : ''}`,
  );
}

export async function changeDelay() {
  later(await startCeph());
  const redis = await startRedis();
  later(redis.kill);
  const cors = {
    CORSRules: [{ AllowedOrigins: ['*'], AllowedMethods: ['GET', 'PUT'], AllowedHeaders: ['*'] }],
  };
  const env = {
    ...cephEnv(),
    COFFER_STORE: `s3://${await newBucket({ cors })}`,
    COFFER_REDIS_URL: redis.url,
  };
  const near = await serve(env);
  const far = await serve(env);
  const browser = await openTab(near.url, near.url);
  await pause(5 * SECOND);
  for (const [route, server] of Object.entries({ 'the same instance': near, 'another instance': far })) {
    const { files } = await createCoffer({ server: server.url }).signIn('ada', PASSWORD);
    const delays = [];
    for (let count = 0; count < 7; count++) {
      await pause(1500);
      const name = `${route} ${count}`;
      const shown = browser.call('whenShown', name);
      await files.makeFolder(name);
      const stored = Date.now();
      delays.push((await shown) - stored);
    }
    const figures = `${median(delays)} ms; at worst ${Math.max(...delays)} ms`;
    row(
      `A change shows in a tab, through ${route}`,
      figures,
      '',
      '',
      `1 s${median(delays) > SECOND ? ', missed' : ''}`,
    );
  }
}

/**
 * A server in this process whose store counts its calls, and whose clock can be put forward. The listings of the
 * operator's rules are counted apart, because an instance makes as many for one client as for thousands.
 */
async function simulatedServer() {
  const world = { calls: 0, ruleListings: 0, skipped: 0 };
  const now = () => Date.now() + world.skipped;
  const memory = new MemoryStore(now);
  const store = {};
  for (const method of ['get', 'put', 'list', 'delete']) {
    store[method] = (...args) => {
      if (args[0] === layout.rules) world.ruleListings++;
      else world.calls++;
      return memory[method](...args);
    };
  }
  const server = await createServer({ settings: readSettings({ COFFER_RATE_LIMITS: 'off' }), store, now });
  later(server.close);
  const fetch = (url, init) => {
    const headers = { ...init.headers, 'content-length': String(init.body?.length ?? 0) };
    return server.answer(new Request(url, { ...init, headers }));
  };
  const coffer = createCoffer({ server: 'http://localhost', fetch, now, patience: [] });
  return Object.assign(world, { register: async () => (await coffer.register()).session });
}

async function poll({ profile }, topics, wait) {
  const answer = await profile.call(newsApi.wait, { topics, wait });
  return answer.topics.map(({ name, mark }) => ({ name, seen: mark }));
}
const firstPoll = (session) =>
  poll(
    session,
    TOPICS.map((name) => ({ name })),
    0,
  );

const CLIENTS = 10_000;

/**
 * The store calls a minute of one instance with `CLIENTS` clients. It is worked out from one client, which starts cold
 * and does each `[interval, task]` for an hour of the clock.
 */
async function callsPerMinute(world, schedule) {
  const start = { ...world };
  for (let time = 0; time < HOUR; time += SECOND) {
    world.skipped = start.skipped + time;
    for (const [interval, task] of schedule) if (time % interval === 0) await task();
  }
  const ofClients = (world.calls - start.calls) * CLIENTS;
  return (ofClients + world.ruleListings - start.ruleListings) / 60;
}

export async function waitingCrowd() {
  const PROFILES = 200;
  const world = await simulatedServer();

  // A client with a profile of its own shares nothing that the server remembers, so its cost scales to any number.
  const session = await world.register();
  const sync = () => session.files.sync();
  const listInbox = () => session.inbox.list();
  const polling = await callsPerMinute(world, [
    [5 * SECOND, sync],
    [8 * SECOND, listInbox],
  ]);
  const pollingSlowly = await callsPerMinute(world, [
    [MINUTE, sync],
    [MINUTE, listInbox],
  ]);
  let marks;
  const waiting = await callsPerMinute(world, [
    [DEFAULT_TIMES.fullSync, async () => (marks = await firstPoll(session))],
    [DEFAULT_TIMES.fullSync, () => sync().then(listInbox)],
    [DEFAULT_TIMES.wait, () => poll(session, marks, 0)],
  ]);
  for (const [peer, theirs, target] of [
    ['polling every 5 s', polling, `50×${polling / waiting < 50 ? ', missed' : ''}`],
    ['polling every minute', pollingSlowly, ''],
  ]) {
    const total = (rate) => Math.round(rate).toLocaleString('en');
    row(
      'Store calls a minute, 10,000 waiting clients',
      total(waiting),
      `${peer}: ${total(theirs)}`,
      `${(theirs / waiting).toFixed(0)}×`,
      target,
    );
  }

  // Then all of them really wait at once, until a change to each profile answers its polls.
  const crowd = await mapLimit([...Array(PROFILES).keys()], 4, async () => {
    const member = await world.register();
    return { member, seen: await firstPoll(member) };
  });
  const before = world.calls;
  let answered = 0;
  const polls = [];
  async function waitForChange({ member, seen }) {
    while ((await poll(member, seen, 50 * SECOND))[0].seen === seen[0].seen);
    answered++;
  }
  for (const each of crowd) {
    for (let count = 0; count < CLIENTS / PROFILES - 1; count++) polls.push(waitForChange(each));
    // This short poll paces the crowd, so that no request waits long to be checked.
    await poll(each.member, each.seen, 0);
    polls.push(waitForChange(each));
  }
  await pause(3 * SECOND);
  const whileWaiting = world.calls - before;
  assert.equal(answered, 0);
  for (const { member } of crowd) await member.files.makeFolder('new');
  await Promise.all(polls);
  row(
    `Store calls to take in and hold ${answered.toLocaleString('en')} polls at once`,
    whileWaiting,
    '',
    '',
    '',
  );
}
