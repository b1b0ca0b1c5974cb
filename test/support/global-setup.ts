import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { databaseNamed, engineLabelled, urlVariable, wantedLabels } from './databases.js';
import { runsWiderMatrix } from './matrix.js';
import { samplesFolder } from './samples.js';
import { missingEngines, startEngines } from './start-engines.js';
import { missingTools } from './tools.js';

async function dropSharedSamples(folder: string): Promise<void> {
  for (const record of readdirSync(folder).filter((file) => file.endsWith('.shared'))) {
    const engine = engineLabelled(record.slice(0, record.indexOf('.')));
    if (engine) await databaseNamed(engine, readFileSync(join(folder, record), 'utf8')).drop();
  }
}

/** Starts each server that the environment does not name, and says afterwards what could not be tested. */
export default async function setup(): Promise<() => Promise<void>> {
  const wanted = wantedLabels();
  const skipped = missingEngines(wanted).map(
    (kind) => `${kind}: run scripts/install-servers.sh, or set ${urlVariable(kind)}`,
  );
  if (missingTools().length > 0) skipped.push(`${missingTools().join(', ')}: run scripts/install-tools.sh`);
  if (process.env.CI && skipped.length > 0) throw new Error(`CI may not skip these:\n${skipped.join('\n')}`);
  if (wanted.includes('mssql') && !process.env.TEST_MSSQL_URL) skipped.push('a real SQL Server: set TEST_MSSQL_URL');
  if (!runsWiderMatrix()) skipped.push('the wider matrix of servers, drivers and platforms: set TEST_ALL=1');
  if (!existsSync(samplesFolder)) {
    skipped.push('the sample databases and the T-SQL parser: put them in ../shared, as test/README.md describes');
  }

  const folder = mkdtempSync(join(tmpdir(), 'tablewright-tests-'));
  process.env.TEST_RUN_FOLDER = folder;
  const removeServers = await startEngines(wanted);

  return async () => {
    await dropSharedSamples(folder);
    await removeServers();
    rmSync(folder, { recursive: true, force: true });
    for (const line of skipped) console.log(`Skipped ${line}.`);
  };
}
