import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { resolveConnectionConfig } from '../../runtime/session/connect/config.js';
import { configFile } from '../../templates/starters.js';
import { findConfig } from '../config/load.js';
import { displayPath, pathBetween } from '../files.js';
import { messageOf, Problem } from '../problem.js';
import { say, warn } from './output.js';
import type { CommonOptions } from './project.js';

/** The URL, unless it holds a password: a config gets committed. */
function safeToKeep(url: string): string | undefined {
  try {
    if (!resolveConnectionConfig(url).password) return url;
  } catch (error) {
    throw new Problem(messageOf(error), 2);
  }
  warn('The URL contains a password, so it is not in the config. Set DATABASE_URL in the environment or in .env.');
  return undefined;
}

export function init({ url, out = 'src/db', config }: CommonOptions): void {
  const path = resolve(config ?? 'tablewright.config.ts');
  const nearest = config === undefined ? findConfig(process.cwd()) : path;
  if (nearest !== undefined && existsSync(nearest) && dirname(nearest) === dirname(path)) {
    throw new Problem(`${displayPath(nearest)} exists already. Edit it, or delete it to start again.`);
  }
  const text = configFile(pathBetween(dirname(path), resolve(out)), url && safeToKeep(url));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: 'wx' });
  say(`Wrote ${displayPath(path)}. Next, run: npx tablewright generate`);
}
