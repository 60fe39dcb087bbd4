/**
 * What every Store adapter must do. It uses no test framework, so that it also runs in a browser.
 * Each case gets a store, a prefix that is its own, and `same(actual, expected)`.
 */
const bytes = (length, salt = 0) => Uint8Array.from({ length }, (_, index) => (index * 31 + salt) & 255);
const code = (work) =>
  work().then(
    () => 'no error',
    (error) => error.code,
  );

async function list(store, prefix, options) {
  const objects = [];
  for await (const object of store.list(prefix, options)) objects.push(object);
  return objects;
}

const keys = async (store, prefix, options) => (await list(store, prefix, options)).map(({ key }) => key);

export const storeSuite = {
  async 'returns what was put, empty objects too'(store, at, same) {
    for (const length of [0, 1, 70_000]) {
      await store.put(`${at}size-${length}`, bytes(length));
      same([...(await store.get(`${at}size-${length}`))], [...bytes(length)]);
    }
  },

  async 'stores only the viewed part of a buffer, and keeps it from later changes'(store, at, same) {
    const whole = bytes(100);
    await store.put(`${at}view`, whole.subarray(10, 20));
    whole.fill(0);
    (await store.get(`${at}view`)).fill(0);
    same([...(await store.get(`${at}view`))], [...bytes(100).subarray(10, 20)]);
  },

  async 'takes the same put twice'(store, at, same) {
    await Promise.all([store.put(`${at}twice`, bytes(9)), store.put(`${at}twice`, bytes(9))]);
    same(await keys(store, at), [`${at}twice`]);
  },

  async 'reads ranges, short at the end and empty beyond it'(store, at, same) {
    await store.put(`${at}r`, bytes(100));
    for (const [offset, length] of [
      [0, 1],
      [10, 20],
      [99, 1],
      [90, 50],
      [100, 5],
      [500, 5],
    ]) {
      same(
        [...(await store.get(`${at}r`, { range: { offset, length } }))],
        [...bytes(100).subarray(offset, offset + length)],
      );
    }
  },

  async 'names a missing object'(store, at, same) {
    await store.put(`${at}folder/object`, bytes(1));
    same(await code(() => store.get(`${at}nothing`)), 'missing-object');
    same(await code(() => store.get(`${at}folder`)), 'missing-object');
    same(await code(() => store.get(`${at}nothing`, { range: { offset: 0, length: 1 } })), 'missing-object');
  },

  async 'lists below a prefix in order of key, with size and time'(store, at, same) {
    const names = ['a-b', 'a/b', 'a/c/d', 'a0', 'a_', 'ab', 'b'];
    for (const name of names.toReversed()) await store.put(at + name, bytes(name.length));
    const objects = await list(store, at);
    same(
      objects.map(({ key, size }) => [key, size]),
      names.map((name) => [at + name, name.length]),
    );
    same(
      objects.every(({ modified }) => Math.abs(Date.now() - modified) < 60_000),
      true,
    );
    same(await keys(store, `${at}a/`), [`${at}a/b`, `${at}a/c/d`]);
    same(
      await keys(store, at, { after: `${at}a/b` }),
      names.slice(2).map((name) => at + name),
    );
    same(
      await keys(store, at, { after: `${at}a/` }),
      names.slice(1).map((name) => at + name),
    );
    same(await keys(store, `${at}none/`), []);
  },

  async 'lists more than one page'(store, at, same) {
    const names = Array.from({ length: 1030 }, (_, index) => at + String(index).padStart(4, '0'));
    for (let next = 0; next < names.length; next += 20) {
      await Promise.all(names.slice(next, next + 20).map((key) => store.put(key, bytes(1))));
    }
    same(await keys(store, at), names);
  },

  async 'deletes, ignoring what is not there'(store, at, same) {
    await store.put(`${at}x/one`, bytes(1));
    await store.put(`${at}x/two`, bytes(1));
    await store.delete([`${at}x/one`, `${at}never`]);
    await store.delete([]);
    same(await keys(store, at), [`${at}x/two`]);
    same(await code(() => store.get(`${at}x/one`)), 'missing-object');
  },

  async 'keeps a copy when its source goes'(store, at, same) {
    await store.put(`${at}from`, bytes(50));
    if (store.copy) {
      await store.copy(`${at}from`, `${at}deep/to`);
      same(await code(() => store.copy(`${at}nothing`, `${at}other`)), 'missing-object');
    } else await store.put(`${at}deep/to`, await store.get(`${at}from`));
    await store.delete([`${at}from`]);
    same([...(await store.get(`${at}deep/to`))], [...bytes(50)]);
  },

  async 'refuses keys that could leave the store'(store, at, same) {
    for (const key of [`${at}../x`, `${at}/x`, `${at}X`, `${at}a b`, '/etc/passwd', '']) {
      same(await code(() => store.put(key, bytes(1))), 'invalid-input');
      same(await code(() => store.get(key)), 'invalid-input');
      same(await code(() => store.delete([key])), 'invalid-input');
    }
    same(await code(() => list(store, `${at}../`)), 'invalid-input');
  },

  async 'writes nothing once cancelled'(store, at, same) {
    const signal = AbortSignal.abort();
    same(await code(() => store.put(`${at}late`, bytes(1), { signal })), 'cancelled');
    same(await code(() => store.get(`${at}late`, { signal })), 'cancelled');
    same(await keys(store, at), []);
  },
};
