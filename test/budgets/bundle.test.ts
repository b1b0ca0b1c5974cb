import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundleSize } from '../../bench/bundle-size.js';
import { largeSchemaSql } from '../../bench/large-schema.js';
import { ensureBuilt } from '../support/built.js';
import { describeEngines } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';

/** Text that only one part of the runtime holds. */
const marks = {
  postgres: ['WITH ORDINALITY', 'pg_catalog.pg_backend_pid'],
  mysql: ['JSON_TABLE', 'HANDSHAKE_NO_SSL_SUPPORT'],
  sqlite: ['json_each', 'pragma_database_list'],
  mssql: ['OPENJSON'],
  ddl: ['ALTER TABLE'],
  cancelling: ['KILL QUERY'],
};

async function sizeOn(engine, config?) {
  ensureBuilt();
  const { dir } = await generateFiles(
    (await engine.createDatabase(largeSchemaSql(1).replace(/updated_at timestamp/, '$& NULL'))).url,
    config,
  );
  const entry = join(dir, 'program.ts');
  writeFileSync(
    entry,
    `import { connect } from './index.js'; import { NotFoundError, skip, sql } from 'tablewright';
        console.log(connect().t0.where({ id: skip }).where(sql\`1 = 1\`).toSql(), NotFoundError);`,
  );
  const { startText, atStart, whole } = await bundleSize(entry);
  const found = Object.values(marks).flatMap((texts) => texts.filter((text) => startText.includes(text)));
  return { found, atStart, whole };
}

describeEngines(
  'a bundle',
  (engine) => {
    it('starts with its own dialect and driver alone, and does not grow', async () => {
      const { found, atStart, whole } = await sizeOn(engine);
      expect(found).toEqual(marks[engine.name]);
      expect(atStart).toBeLessThan(94_700);
      expect(whole).toBeLessThan(123_000);
    });

    it('has a limit of its own under fullBundle', async () => {
      const { found, atStart, whole } = await sizeOn(engine, { fullBundle: true });
      expect(found).toEqual(marks[engine.name]);
      expect(atStart).toBeLessThan(99_500);
      expect(whole).toBeLessThan(147_000);
    });
  },
  { needs: ['ownCode', 'fixtures'] },
);

/** The most bytes at the start and as one file, and then the same under fullBundle. */
const widerLimits = {
  postgres: {
    'postgres.js': [106_000, 131_000, 110_000, 153_000],
    pglite: [107_000, 132_000, 111_000, 154_000],
    'neon-http': [105_500, 131_000, 110_000, 153_000],
    custom: [105_000, 130_500, 109_500, 152_500],
  },
  sqlite: {
    'node:sqlite': [91_500, 117_500, 96_500, 137_500],
    libsql: [100_000, 125_500, 104_500, 146_000],
    d1: [99_500, 125_000, 104_000, 145_500],
    custom: [99_000, 125_000, 103_500, 145_000],
  },
  mysql: { custom: [104_500, 128_500, 109_000, 154_500] },
};

describeEngines(
  'a bundle for a wider driver',
  (engine) => {
    it.each(Object.entries<number[]>(widerLimits[engine.name] ?? {}))('does not grow on %s', async (driver, limits) => {
      const [lean, full] = [await sizeOn(engine, { driver }), await sizeOn(engine, { driver, fullBundle: true })];
      const sizes = [lean.atStart, lean.whole, full.atStart, full.whole];
      for (const [at, size] of sizes.entries()) expect.soft(size).toBeLessThan(limits[at]);
    });
  },
  { needs: ['ownCode', 'fixtures'] },
);
