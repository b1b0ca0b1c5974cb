// Lets `npm test` and `npm run demo` work on a fresh clone. Plain JavaScript, since nothing is installed yet.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const names = Object.keys({ ...dependencies, ...devDependencies });

if (!names.every((name) => existsSync(join(root, 'node_modules', name, 'package.json')))) {
  console.log('Installing dependencies…');
  execSync('npm install --include=dev --no-audit --no-fund', { cwd: root, stdio: 'inherit' });
}
