import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeEngines } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';

/** A call that each handle has. The types of D1 and node:sqlite are not installed here, and the code must still compile. */
const uses = {
  postgres: {
    pg: "db.driver.query('SELECT 1')",
    'postgres.js': "db.driver.unsafe('SELECT 1')",
    pglite: "db.driver.exec('SELECT 1')",
    'neon-http': "db.driver.query('SELECT 1')",
  },
  sqlite: {
    'better-sqlite3': "db.driver.pragma('optimize')",
    libsql: "db.driver.execute('SELECT 1')",
    'node:sqlite': undefined,
    d1: undefined,
  },
  mysql: { mysql2: 'db.driver.end' },
};

describeEngines(
  'db.driver',
  (engine) => {
    it('has the type of the chosen driver', async () => {
      const { url } = await engine.createDatabase('CREATE TABLE t (id INT NOT NULL PRIMARY KEY)');
      const programs = [];
      for (const [driver, use] of Object.entries({ ...uses[engine.name], custom: undefined })) {
        const program = join((await generateFiles(url, { driver })).dir, 'program.ts');
        const typed = use ? `${use};\n// @ts-expect-error\ndb.driver.noSuchMethod();` : '';
        writeFileSync(
          program,
          `import type { Db, Tx } from './index.js';\nexport function use(tx: Tx): void {\nconst db: Db = tx;\n${typed}\n}`,
        );
        programs.push(program);
      }
      expect(typeErrors(programs)).toEqual([]);
    });
  },
  { needs: ['ownCode', 'fixtures'] },
);
