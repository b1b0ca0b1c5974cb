import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './paths.js';

let built = false;

/** Brings dist/ up to date, and gives the path of the built command. */
export function ensureBuilt(): string {
  if (!built) execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { cwd: root, stdio: 'pipe' });
  built = true;
  return join(root, 'dist/cli.js');
}
