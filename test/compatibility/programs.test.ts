// The examples and type programs of each release must still compile and run, on the code that it generated and on new.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ensureBuilt } from '../support/built.js';
import { addGenerated, hasOwnCode, type Page, runExamples } from '../support/doc-examples.js';
import { engines, type TestEngine } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';
import { scratchFolder } from '../support/paths.js';
import { loadShop } from '../support/shop.js';
import { typeErrors } from '../support/typecheck.js';
import { addOtherEngines, shopWorkspace } from '../types/workspace.js';

const releases = join(import.meta.dirname, 'releases');

/** A later release may accept what an earlier one marked as a mistake. */
const errorsIn = (files: string[]) => typeErrors(files).filter((error) => !error.includes('TS2578'));

describe.for(readdirSync(releases))('the programs of %s', (version) => {
  const kept = (path: string) => join(releases, version, path);
  const listed: Omit<Page, 'files'>[] = JSON.parse(readFileSync(kept('examples/pages.json'), 'utf8'));
  const pages = listed.map((page) => ({
    ...page,
    server: engines.find(({ name, label }) => [name, label].includes(page.engine)),
  }));
  const runnable = pages.filter(({ server }) => server);
  const shopOn = async (engine: TestEngine, more?: string) => (await loadShop(engine, kept('shop.sql'), more)).url;
  const [asKept, regenerated] = [scratchFolder('kept'), scratchFolder('regenerated')];

  beforeAll(async () => {
    ensureBuilt();
    for (const server of new Set(runnable.map((page) => page.server as TestEngine))) {
      const url = await shopOn(server);
      const { dir } = await generateFiles(url, { zod: true, ddl: true });
      for (const page of runnable.filter((page) => page.server === server)) {
        for (const folder of [asKept, regenerated])
          cpSync(kept(`examples/${page.path}`), join(folder, page.path), { recursive: true });
        if (!hasOwnCode(page))
          cpSync(kept(`examples/${page.engine}`), join(asKept, page.path, 'db'), { recursive: true });
        await addGenerated(page, join(regenerated, page.path), dir, page.more ? await shopOn(server, page.more) : url);
      }
    }
  });

  it.for([
    ['the code that it generated', asKept],
    ['code that is generated again', regenerated],
  ] as const)('has examples that compile on %s', ([, folder]) => {
    const files = runnable.flatMap(({ path, programs }) => programs.map((file) => join(folder, path, file)));
    expect(files.length).toBeGreaterThan(10);
    expect(errorsIn(files)).toEqual([]);
  });

  it.for(pages)('has examples in $path that run', async (page, { skip }) => {
    if (!page.server) return skip('its engine is not in this run');
    expect(await runExamples(page, join(asKept, page.path), await shopOn(page.server, page.more))).toBe('ran');
  });

  it.for(['the code that it generated', 'code that is generated again'])('has types that hold on %s', async (code) => {
    const folder = scratchFolder('types');
    cpSync(kept('types'), folder, { recursive: true });
    if (code.endsWith('again')) {
      rmSync(join(folder, 'db'), { recursive: true });
      cpSync(await shopWorkspace(kept('shop.sql')), folder, { recursive: true });
    } else addOtherEngines(folder);
    const programs = readdirSync(folder).filter((name) => name.endsWith('.ts'));
    expect(programs.length).toBeGreaterThan(5);
    expect(errorsIn(programs.map((name) => join(folder, name)))).toEqual([]);
  });
});
