// npm run bench -- [section…] [--quick] [--record]

import { parseArgs } from 'node:util';
import { record } from './record.js';
import { print, type Result } from './results.js';
import { api } from './sections/api.js';
import { application } from './sections/application.js';
import { delay } from './sections/delay.js';
import { diff } from './sections/diff.js';
import { drivers } from './sections/drivers.js';
import { generate, types } from './sections/large-schema.js';
import { large, scaling, shapes } from './sections/limits.js';
import { bundle, startup } from './sections/loading.js';
import { patches } from './sections/patch-many.js';
import { compile, mysql, postgres, sqlite } from './sections/queries.js';
import { scope } from './sections/scope.js';
import { Workspace } from './workspace.js';

const sections: Record<string, (space: Workspace) => AsyncIterable<Result>> = {
  compile,
  postgres,
  sqlite,
  mysql,
  drivers,
  delay,
  scope,
  patches,
  api,
  generate,
  diff,
  types,
  application,
  startup,
  bundle,
  large,
  shapes,
  scaling,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: 'boolean', default: false }, record: { type: 'boolean', default: false } },
});
const names = Object.keys(sections);
if (positionals.some((name) => !names.includes(name)) || (values.quick && values.record)) {
  console.error(`Usage: npm run bench -- [section…] [--quick | --record]\nSections: ${names.join(', ')}`);
  process.exit(2);
}

const space = new Workspace(values.quick);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => space.remove().finally(() => process.exit(1)));
try {
  for (const name of positionals.length > 0 ? positionals : names) {
    const started = performance.now();
    const results: Result[] = [];
    for await (const result of sections[name](space)) {
      print(result);
      results.push(result);
    }
    console.log(`\n(${name} took ${Math.round((performance.now() - started) / 1000)} s)`);
    if (values.record) record(names, name, results, space.versions);
  }
} finally {
  await space.remove();
}
