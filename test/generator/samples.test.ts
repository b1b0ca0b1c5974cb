import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { describeEngines, type TestEngine } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { loadCases, loadSample, samplesFor, sharedSample } from '../support/samples.js';
import { typeErrors } from '../support/typecheck.js';
import { checkTruth } from './probes.js';
import { agreementProgram, put } from './support.js';

/** Rows that the edge cases call errors are left out here, and are tested with the other cases. */
const readable = { counters: '.where({ id: 1 })', legacy_visits: '.where({ id: 1 })' };
const withoutRows = ['musicbrainz', 'mediawiki', 'cacti'];

function databaseOf(engine: TestEngine, sample: string) {
  if (sample === 'the edge cases') return loadCases(engine);
  return engine.name === 'sqlite' ? loadSample(engine, sample) : sharedSample(engine, sample);
}

describeEngines(
  'generated code',
  (engine) => {
    const programs: string[] = [];
    // The second server of a family gives nearly the same code, so the compiler sees only its edge cases.
    const isFirst = engine.label !== 'postgres18' && engine.label !== 'mariadb';

    it.each(['the edge cases', ...samplesFor(engine)])(
      'reads %s as its types and its zod schemas say',
      async (sample) => {
        const { url } = await databaseOf(engine, sample);
        const zod = !withoutRows.includes(sample) || Boolean(process.env.TEST_LONG);
        const generated = await generateFrom(url, { zod });
        const { dir, module, named } = generated;
        const { schemas } = zod ? await import(join(dir, 'zod.ts')) : { schemas: {} };
        const compiled = isFirst || sample === 'the edge cases' || process.env.TEST_LONG;
        if (compiled) programs.push(zod ? put(dir, '../agreement.ts', agreementProgram(named)) : join(dir, 'index.ts'));
        const db = module.connect(url);
        try {
          const filled = [];
          for (const table of named.tables) {
            const query = db.table(table.key);
            const rows = await (table.key in readable ? query.where({ id: 1 }) : query).items();
            if (rows.length === 0) continue;
            filled.push(table);
            const { row: schema } = schemas[table.key];
            const refused = rows.flatMap((row: unknown) =>
              [row, JSON.parse(JSON.stringify(row))].flatMap((form) => schema.safeParse(form).error?.issues ?? []),
            );
            expect(refused.slice(0, 3), table.key).toEqual([]);
            for (const row of rows.slice(0, 10))
              expect(schema.parse(JSON.parse(JSON.stringify(row)))).toEqual({ ...row });
          }
          expect(filled.length === 0).toBe(withoutRows.includes(sample));
          if (filled.length === 0 || !compiled) return;
          const test = await db.beginTest();
          const { rows, faults } = await checkTruth(generated, db, filled, readable).finally(() => test.rollback());
          expect(faults).toEqual([]);
          expect(rows).toBeGreaterThan(filled.length * 4);
        } finally {
          await db.close();
        }
      },
    );

    it('compiles under the strictest flags, and agrees with what zod infers', () => {
      expect(typeErrors(programs, { declaration: false, noUnusedLocals: true, noUnusedParameters: true })).toEqual([]);
    });

    it.runIf(isFirst)('compiles for a bundler, with declarations', () => {
      const bundler = { module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler };
      expect(typeErrors(programs.slice(0, 1), bundler)).toEqual([]);
    });
  },
  { only: ['sqlite', 'postgres', 'mysql', 'mariadb'] },
);
