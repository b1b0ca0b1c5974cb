// What the commands for migrations share.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { kindFor } from '../../runtime/drivers/open.js';
import { resolveConnectionConfig } from '../../runtime/session/connect/config.js';
import type { ConnectOptions, ConnectSource } from '../../runtime/session/connect/options.js';
import { generatorEngineOf } from '../engines/registry.js';
import { Problem } from '../problem.js';
import { runsTypeScript } from '../runtimes.js';
import type { Project } from './project.js';
import { isEngineUrl } from './urls.js';

export function folderOf({ config, configFile }: Project, { dir }: { readonly dir?: string }): string {
  return dir === undefined
    ? (config.dir ?? resolve(configFile ? dirname(configFile) : '', 'migrations'))
    : resolve(dir);
}

/** Only a command that writes may create a database's file. */
export function readOnlyUrl(url: string): string {
  if (kindFor(url)?.isMissing?.(url)) return url.replace(/:.*/s, '::memory:');
  return (isEngineUrl(url) && generatorEngineOf(resolveConnectionConfig(url)).urlForReading?.(url)) || url;
}

export function optionsFor({ config }: Project, url: string): ConnectOptions {
  const { driverOptions, timeZone, sessionSettings } = config;
  return { url, driverOptions, timeZone, sessionSettings };
}

export async function connectionTo(project: Project, url: string): Promise<ConnectSource> {
  return project.connect ? await project.connect() : optionsFor(project, url);
}

/** Not in a namespace of its own, so that a migration's `tablewright` is the one that runs it. */
export async function withTypeScript<T>(folder: string, work: () => Promise<T>): Promise<T> {
  if (runsTypeScript || !existsSync(folder) || !readdirSync(folder).some((file) => /\.[cm]?[tj]s$/i.test(file)))
    return await work();
  const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  const undo = [esm.register(), cjs.register()];
  return await work().finally(() => Promise.all(undo.map((unregister) => unregister())));
}

/** What a user calls a migration, as a part of a file's name. */
export function migrationWords(name: string): string {
  const words = name
    .replace(/\.(ts|sql)$/i, '')
    .normalize()
    .match(/[\p{L}\p{M}\p{N}]+/gu);
  if (!words || Buffer.byteLength(name) > 200) {
    throw new Problem('Give the migration a short name of letters and digits, such as add_books.', 2);
  }
  return words.join('_');
}

/** A new migration comes last, also within one second, or after a colleague's whose clock is ahead. */
export function nextStamp(folder: string): bigint {
  const now = BigInt(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const after = readdirSync(folder).map((file) => BigInt(/^\d+/.exec(file)?.[0] ?? 0) + 1n);
  return [now, ...after].sort((a, b) => Number(b - a))[0] ?? now;
}
