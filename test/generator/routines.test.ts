import { expect, it } from 'vitest';
import { InvalidQueryError } from '../../runtime/core/errors.js';
import { describeEngines } from '../support/engines.js';
import { generateFrom } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';
import { put } from './support.js';

const table = 'CREATE TABLE notes (id INT PRIMARY KEY, made_at DATE);';
const postgres = `${table} CREATE SCHEMA util; CREATE TYPE mood AS ENUM ('up', 'down');
  CREATE FUNCTION add_up(a bigint, b bigint DEFAULT 1) RETURNS bigint LANGUAGE sql AS 'SELECT a + b';
  CREATE FUNCTION note_count() RETURNS int LANGUAGE sql AS 'SELECT count(*) FROM notes';
  CREATE PROCEDURE add_note(note int, OUT note_total bigint, INOUT flag boolean) LANGUAGE sql
    AS 'INSERT INTO notes VALUES (note, NULL); SELECT count(*), NOT flag FROM notes';
  CREATE FUNCTION kind(numeric) RETURNS text LANGUAGE sql AS $$ SELECT 'decimal' $$;
  CREATE FUNCTION kind(int) RETURNS text LANGUAGE sql AS $$ SELECT 'int' $$;
  CREATE FUNCTION kind(text) RETURNS text LANGUAGE sql AS $$ SELECT 'text' $$;
  CREATE FUNCTION all_notes() RETURNS SETOF notes LANGUAGE sql AS $$ SELECT 1, date '2024-01-02' $$;
  CREATE FUNCTION pairs(n int) RETURNS TABLE (the_number int, "a b" mood) LANGUAGE sql AS $$ SELECT generate_series(1, n), mood 'up' $$;
  CREATE FUNCTION util.each(VARIADIC "default" mood[]) RETURNS SETOF mood LANGUAGE sql AS 'SELECT unnest($1)';
  CREATE FUNCTION split(OUT a int, OUT b bytea) LANGUAGE sql AS $$ SELECT 1, bytea 'a' $$;
  CREATE FUNCTION "new"() RETURNS void LANGUAGE sql AS '';
  CREATE FUNCTION same(anyelement) RETURNS anyelement LANGUAGE sql AS 'SELECT $1';`;
const mysql = `${table}
  CREATE FUNCTION add_up(a BIGINT, b BIGINT) RETURNS BIGINT DETERMINISTIC RETURN a + b;
  CREATE FUNCTION note_count() RETURNS INT READS SQL DATA RETURN (SELECT count(*) FROM notes);
  CREATE PROCEDURE add_note(note INT, OUT note_total BIGINT, INOUT flag BOOLEAN)
    BEGIN INSERT INTO notes VALUES (note, NULL); SELECT count(*), NOT flag INTO note_total, flag FROM notes; END;
  CREATE PROCEDURE two_sets() BEGIN SELECT 'a' AS first; SELECT DATE '2024-01-02' AS day; END;`;

describeEngines(
  'db.routines',
  (engine) =>
    it('calls functions and procedures with true types', async () => {
      const isPostgres = engine.name === 'postgres';
      const { url } = await engine.createDatabase(isPostgres ? postgres : mysql);
      const { dir, module } = await generateFrom(url, { camelCase: true });
      const db = module.connect(url);
      const { routines } = db;
      expect([await routines.addUp(2n ** 62n, 1), await routines.addUp(null, 1)]).toEqual([2n ** 62n + 1n, null]);
      await expect(routines.addUp('1', 2)).rejects.toThrow(/"addUp" takes a bigint .* argument 1/);
      await expect(routines.addUp()).rejects.toThrow(InvalidQueryError);
      const undone = db.transaction(async () => {
        expect(await routines.addNote(1, false)).toEqual({ results: [], outputs: { noteTotal: 1n, flag: true } });
        expect(await routines.noteCount()).toBe(1);
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow(/^undo$/);
      expect(await routines.noteCount()).toBe(0);
      if (isPostgres) {
        expect(await routines.addUp(1)).toBe(2n);
        expect(await Promise.all([1, 1.5, '1'].map((value) => routines.kind(value)))).toEqual([
          'int',
          'decimal',
          'text',
        ]);
        expect(await routines.allNotes()).toEqual([{ id: 1, madeAt: '2024-01-02' }]);
        expect(await routines.pairs(2)).toEqual([1, 2].map((theNumber) => ({ theNumber, aB: 'up' })));
        expect(await routines['util.each'](['down', 'up'])).toEqual(['down', 'up']);
        expect(await routines.split()).toEqual({ a: 1, b: new Uint8Array([97]) });
        expect([await routines.new(), routines.same]).toEqual([undefined, undefined]);
      } else expect((await routines.twoSets()).results).toEqual([[{ first: 'a' }], [{ day: '2024-01-02' }]]);
      await db.close();

      const program = `import { connect } from './db/index.js';
        const { routines } = connect();
        export const sum: bigint | null = await routines.addUp(1, 2n);
        export const total: bigint | null = (await routines.addNote(1, true)).outputs.noteTotal;
        // @ts-expect-error
        await routines.addUp('1', 2);`;
      expect(typeErrors([put(dir, '../program.ts', program)])).toEqual([]);
    }),
  { only: ['postgres', 'mysql', 'mariadb'] },
);
