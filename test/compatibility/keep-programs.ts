import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { engineLabelled } from '../support/databases.js';
import { addGenerated, hasOwnCode, readPages, writeFiles } from '../support/doc-examples.js';
import { generateFiles } from '../support/generated.js';
import { root } from '../support/paths.js';
import { loadShop, shopFile } from '../support/shop.js';
import { shopWorkspace } from '../types/workspace.js';

/** Keeps the examples of the docs and the type programs, with the code that this version generates for them. */
export async function keepPrograms(release: string): Promise<void> {
  const examples = join(release, 'examples');
  const pages = readPages().filter(({ programs }) => programs.length > 0);
  cpSync(shopFile, join(release, 'shop.sql'));
  for (const label of new Set(pages.map(({ engine }) => engine))) {
    const engine = engineLabelled(label);
    if (!engine) throw new Error(`The examples need ${label}. Run scripts/install-servers.sh.`);
    const { url } = await loadShop(engine);
    const { dir } = await generateFiles(url, { zod: true, ddl: true, out: join(examples, label) });
    for (const page of pages.filter((page) => page.engine === label)) {
      const folder = join(examples, page.path);
      writeFiles(
        folder,
        [...page.files].map(([file, code]) => [file, code.replace(/^\n+/, '').replace(/\n{3,}/g, '\n\n')]),
      );
      if (hasOwnCode(page)) await addGenerated(page, folder, dir, (await loadShop(engine, shopFile, page.more)).url);
    }
  }
  const index = pages.map(({ path, engine, programs, more }) => ({ path, engine, programs, more }));
  writeFileSync(join(examples, 'pages.json'), `${JSON.stringify(index, null, 2)}\n`);
  cpSync(join(root, 'test/types/programs'), join(release, 'types'), { recursive: true });
  cpSync(join(await shopWorkspace(), 'db'), join(release, 'types/db'), { recursive: true });
}
