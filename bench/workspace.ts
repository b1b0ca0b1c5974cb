// A scratch project with the built package installed in it, and the servers and databases that it uses.
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { createNamed, engineLabelled, freshName, type TestDatabase, urlVariable } from '../test/support/databases.js';
import { root } from '../test/support/paths.js';
import { sampleSql, samplesFor } from '../test/support/samples.js';
import { findServer, startServer, type TestServer } from '../test/support/servers.js';
import { type Engine, titles } from './schema.js';

export class Workspace {
  readonly quick: boolean;
  readonly folder: string;
  readonly cli: string;
  /** Of each engine that was used. */
  readonly versions: Record<string, string> = {};
  readonly #files = mkdtempSync(join(tmpdir(), 'tablewright-bench-'));
  readonly #servers: TestServer[] = [];
  readonly #databases: TestDatabase[] = [];
  readonly #made = new Map<string, Promise<unknown>>();

  constructor(quick: boolean) {
    this.quick = quick;
    mkdirSync(join(root, 'bench/.scratch'), { recursive: true });
    this.folder = mkdtempSync(join(root, 'bench/.scratch/run-'));
    const installed = join(this.folder, 'node_modules/tablewright');
    for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(installed, name), { recursive: true });
    this.cli = join(installed, 'dist/cli.js');
    this.write('package.json', '{ "type": "module" }');
    process.env.TEST_RUN_FOLDER = this.#files;
  }

  write(name: string, text: string): string {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return path;
  }

  /** Makes something that several sections need, the first time that it is asked for. */
  once<T>(key: string, make: () => Promise<T>): Promise<T> {
    if (!this.#made.has(key)) this.#made.set(key, make());
    return this.#made.get(key) as Promise<T>;
  }

  async database(name: Engine, sql: string): Promise<TestDatabase> {
    const label = await this.once(name, () => this.#serve(name));
    const database = await createNamed(engineLabelled(label) as never, freshName(), sql);
    this.#databases.push(database);
    const [row] = await database.query(`SELECT ${name === 'sqlite' ? 'sqlite_version' : 'version'}() AS version`);
    this.versions[titles[name]] = /[\d.]+/.exec(row?.version)?.[0] ?? '';
    return database;
  }

  /** Runs Node in the project, and gives what it printed. */
  async node(...args: string[]): Promise<string> {
    return (await promisify(execFile)(process.execPath, args, { cwd: this.folder, maxBuffer: 1e8 })).stdout;
  }

  /** Generates into a folder, and gives the path of its index.ts. */
  async generate(url: string, out: string, ...flags: string[]): Promise<string> {
    await this.node(this.cli, 'generate', '--url', url, '--out', out, ...flags);
    return join(this.folder, out, 'index.ts');
  }

  /** Turns a TypeScript program into JavaScript, so that it is timed without a loader. Packages stay as they are. */
  async compiled(entry: string): Promise<string> {
    const outdir = mkdtempSync(join(this.folder, 'js-'));
    const options = { bundle: true, splitting: true, packages: 'external', format: 'esm', platform: 'node' } as const;
    await build({ ...options, entryPoints: [entry], outdir, tsconfigRaw: {} });
    return join(outdir, basename(entry).replace(/ts$/, 'js'));
  }

  /** One of the files in programs/. */
  program(name: string): Promise<string> {
    return this.once(`program ${name}`, () => this.compiled(join(root, 'bench/programs', `${name}.ts`)));
  }

  async remove(): Promise<void> {
    for (const database of this.#databases) await database.drop();
    for (const server of this.#servers) await server.remove();
    for (const folder of [this.folder, this.#files]) rmSync(folder, { recursive: true, force: true });
  }

  async #serve(name: Engine): Promise<string> {
    if (name === 'sqlite') return name;
    const newest = process.env[urlVariable('postgres18')] ?? findServer('postgres18');
    const kind = name === 'postgres' && newest ? 'postgres18' : name;
    if (!process.env[urlVariable(kind)]) {
      const server = await startServer(kind);
      this.#servers.push(server);
      process.env[urlVariable(kind)] = server.url;
    }
    return kind;
  }
}

/** Chinook's script, if the samples are there. */
export function chinookSql(name: Engine): string | undefined {
  if (samplesFor({ name }).includes('chinook')) return sampleSql({ name }, 'chinook');
  console.log('Skipped the work on Chinook: put the samples in ../shared, as test/README.md describes.');
  return undefined;
}

export const peerFile = (path: string): string => join(root, 'bench/node_modules', path);

export function versionOf(name: string, folder = root): string {
  return JSON.parse(readFileSync(join(folder, 'node_modules', name, 'package.json'), 'utf8')).version;
}
