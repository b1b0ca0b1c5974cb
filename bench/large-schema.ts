// A schema of any number of tables, and fifty joins on it in each library's words.

/** Tables of twelve columns, linked by foreign keys in chains of ten. For PostgreSQL and SQLite. */
export function largeSchemaSql(count: number): string {
  return Array.from(
    { length: count },
    (_, at) => `CREATE TABLE t${at} (
      id integer PRIMARY KEY, parent_id integer ${at % 10 > 0 ? `REFERENCES t${at - 1} (id)` : ''}, name text NOT NULL,
      note_${at} text, code_${at} varchar(20) NOT NULL, amount_${at} numeric(10,2), quantity_${at} integer NOT NULL,
      active_${at} boolean NOT NULL, score_${at} real, day_${at} date, created_at timestamp NOT NULL, updated_at timestamp);`,
  ).join('\n');
}

type Join = (a: number, b: number, c: number) => string;

const drizzle: Join = (a, b, c) => `db
  .select({ id: s.t${a}.id, code: s.t${a}.code${a}, parent: s.t${b}.name, note: s.t${c}.note${c} })
  .from(s.t${a})
  .innerJoin(s.t${b}, eq(s.t${b}.id, s.t${a}.parentId))
  .leftJoin(s.t${c}, eq(s.t${c}.id, s.t${b}.parentId))
  .where(gt(s.t${a}.quantity${a}, 1))
  .orderBy(s.t${a}.name)`;

const joins: Record<'tablewright' | 'kysely' | 'drizzle', Join> = {
  tablewright: (a, b, c) => `db
  .from('t${a}', 'a')
  .innerJoin('t${b}', 'b').on('b.id', 'a.parent_id')
  .leftJoin('t${c}', 'c').on('c.id', 'b.parent_id')
  .where('a.quantity_${a}', '>', 1)
  .orderBy('a.name')
  .select(['a.id', 'a.code_${a} as code', 'b.name as parent', 'c.note_${c} as note'])
  .items()`,
  kysely: (a, b, c) => `db
  .selectFrom('t${a} as a')
  .innerJoin('t${b} as b', 'b.id', 'a.parent_id')
  .leftJoin('t${c} as c', 'c.id', 'b.parent_id')
  .where('a.quantity_${a}', '>', 1)
  .orderBy('a.name')
  .select(['a.id', 'a.code_${a} as code', 'b.name as parent', 'c.note_${c} as note'])
  .execute()`,
  drizzle,
};

/** Fifty three-table joins on a `db`, each assigned to the row type that it must have. */
export function joinsSource(library: keyof typeof joins, header: string): string {
  const queries = Array.from(
    { length: 50 },
    (_, at) => `export const rows${at}: Row[] = await ${joins[library](at + 2, at + 1, at)};`,
  );
  return [header, 'type Row = { id: number; code: string; parent: string; note: string | null };', ...queries].join(
    '\n',
  );
}
