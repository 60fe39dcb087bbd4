// The child process of `capped.ts`. It runs the jobs that its argument lists, and prints how each ended.

import { copyFileSync, existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileAt } from '../../lib/workspace/node/local-file.ts';

const bytesAt = (path) => {
  const { buffer, byteOffset, length } = readFileSync(path);
  return new Uint8Array(buffer, byteOffset, length);
};

/** A server over a folder, and the options of a client that calls it without a socket. */
async function serverAt(folder, env) {
  const { FolderStore } = await import('../../lib/store/node/folder.ts');
  const { createServer } = await import('../../lib/server/server.ts');
  const { readSettings } = await import('../../lib/server/settings.ts');
  const settings = readSettings({ COFFER_TRUST_LISTS: 'off', ...env });
  const server = await createServer({ settings, store: new FolderStore(folder) });
  function fetch(url, init) {
    const headers = new Headers(init.headers);
    if (init.body) headers.set('content-length', init.body.size ?? init.body.length);
    return server.answer(new Request(url, { ...init, headers }));
  }
  return { server: 'http://localhost', fetch };
}

let session;

/** A preview's result is copied out of its worker, which can cost more than making it. */
const previewed = async (result) => structuredClone(await result);

const JOBS = {
  async verify(path, ...roots) {
    const { verify } = await import('../../lib/signing/verify.ts');
    const { Certificate } = await import('../../lib/pki/certificate.ts');
    const trust = roots.map((root) => new Certificate(bytesAt(root)));
    const { verdict, reasons, signatures } = await verify(await fileAt(path), { trust });
    return { verdict, reasons: [reasons, ...signatures.map((each) => each.reasons)].flat() };
  },
  async trustList(path) {
    const { readTrustList } = await import('../../lib/signing/trusted-lists/read.ts');
    return (await readTrustList(bytesAt(path))).services.length;
  },
  async search(path, kind = 'office') {
    const { extractText } = await import('../../lib/search/extract/extract.ts');
    const { text, problem } = await extractText(kind, bytesAt(path));
    return { textBytes: Buffer.byteLength(text), problem };
  },
  async docx(path) {
    const { readDocx } = await import('../../lib/documents/docx.ts');
    return (await previewed(readDocx(bytesAt(path)))).body.length;
  },
  async xlsx(path) {
    const { readXlsx } = await import('../../lib/documents/xlsx.ts');
    const [{ rows, truncated }] = await previewed(readXlsx(bytesAt(path)));
    return { rows: rows.length, truncated };
  },
  async pptx(path) {
    const { readPptx } = await import('../../lib/documents/pptx.ts');
    return (await previewed(readPptx(bytesAt(path)))).sections.length;
  },
  async odt(path) {
    const { readOpenDocument } = await import('../../lib/documents/open-document.ts');
    return (await previewed(readOpenDocument(bytesAt(path)))).isPartial;
  },
  async fieldFile(path) {
    const { readFieldFile } = await import('../../lib/requests/field-file.ts');
    return readFieldFile(bytesAt(path), [{ name: 'Ada' }], 'fields.json').length;
  },
  async ignores(ignoreFile, path) {
    const { IGNORE_FILE, IgnoreRules } = await import('../../lib/workspace/node/ignore-rules.ts');
    const root = mkdtempSync(join(dirname(ignoreFile), 'root-'));
    copyFileSync(ignoreFile, join(root, IGNORE_FILE));
    return (await IgnoreRules.load(root)).ignores(path, false);
  },

  /**
   * Opens a profile on a new device, for the jobs below. Unless `server` gives a URL, the server runs in this process.
   * `limits` lowers some of Coffer's.
   */
  async signIn({ server, folder, id, phrase, env, limits }) {
    const { createCoffer } = await import('../../lib/coffer.ts');
    Object.assign((await import('../../lib/limits.ts')).LIMITS, limits);
    session = await createCoffer(server ? { server } : await serverAt(folder, env)).recover(id, phrase);
  },
  /** Calls an operation past the client's own checks. Its input is the JSON in a file. */
  async call(name, path) {
    const { profile } = session;
    const operation = { name, access: 'member', output: (await import('zod/mini')).unknown() };
    const input = JSON.parse(readFileSync(path, 'utf8'));
    await profile.environment.host.call(operation, input, { caller: profile.caller, patience: [] });
  },
  async createRequest(path) {
    const { id, signers } = await (await session.requests()).create(JSON.parse(readFileSync(path, 'utf8')));
    return { id, urls: signers.map(({ url }) => url) };
  },
  async signRequest(server, url, entries) {
    const { createCoffer } = await import('../../lib/coffer.ts');
    const link = await createCoffer({ server }).openRequest(url);
    return (await link.sign(entries)).allSigned;
  },
  finishRequest: async (id) => (await (await session.requests()).status(id)).state,
  async saveTemplate(path) {
    await (await session.requests()).templates.save(JSON.parse(readFileSync(path, 'utf8')));
  },
  createTeam: async (name) => void (await session.teams.create(name)),
  listTeams: async () => (await session.teams.list()).length,
  async openTeam(team) {
    const { files } = await session.teams.open(team);
    await files.sync();
    return files.list('').length;
  },
  acceptTeam: async (team) => (await session.teams.accept(team)).role,
  writeInTeam: async (team, path) => void (await (await session.teams.open(team)).files.write(path, path)),
  countMembers: async (team) => (await (await session.teams.open(team)).members()).length,
  invite: async (team, person) => (await session.teams.open(team)).add(person),
  removeMember: async (team, person) => (await session.teams.open(team)).remove(person),
  revokeDevice: (id) => session.access.revoke(id),
};

/** On Linux, the peak that `resourceUsage` gives starts from the parent's. */
function peakKib() {
  if (!existsSync('/proc/self/status')) return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

const outcomes = [];
const costs = [];
for (const [name, ...given] of JSON.parse(process.argv[2])) {
  const start = process.cpuUsage();
  try {
    outcomes.push({ result: await JOBS[name](...given) });
  } catch (error) {
    if (error.name !== 'CofferError') throw error;
    outcomes.push({ code: error.code, message: error.message });
  }
  const { user, system } = process.cpuUsage(start);
  costs.push({ name, seconds: (user + system) / 1e6, peakMib: peakKib() / 1024 });
}
process.stdout.write(JSON.stringify({ outcomes, costs, peakKib: peakKib() }), () => process.exit());
