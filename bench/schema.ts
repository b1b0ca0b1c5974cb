// The tables and rows that every contender works on.
export type Engine = 'postgres' | 'mysql' | 'sqlite';
export type Kind = 'int' | 'text' | 'decimal' | 'boolean' | 'timestamp' | 'float' | 'bigint' | 'json';
export type Row = Record<string, unknown>;

export interface Table {
  readonly name: string;
  readonly columns: readonly (readonly [name: string, kind: Kind])[];
}

export const titles: Record<Engine, string> = { postgres: 'PostgreSQL', mysql: 'MySQL', sqlite: 'SQLite' };

const natives: Record<Kind, Record<Engine, string>> = {
  int: { postgres: 'integer', mysql: 'int', sqlite: 'INTEGER' },
  text: { postgres: 'text', mysql: 'varchar(100)', sqlite: 'TEXT' },
  decimal: { postgres: 'numeric(10,2)', mysql: 'decimal(10,2)', sqlite: 'DECIMAL(10,2)' },
  boolean: { postgres: 'boolean', mysql: 'tinyint(1)', sqlite: 'BOOLEAN' },
  timestamp: { postgres: 'timestamptz', mysql: 'datetime', sqlite: 'DATETIME' },
  float: { postgres: 'float8', mysql: 'double', sqlite: 'REAL' },
  bigint: { postgres: 'bigint', mysql: 'bigint', sqlite: 'BIGINT' },
  json: { postgres: 'jsonb', mysql: 'json', sqlite: 'JSON' },
};

const rotation: Kind[] = ['text', 'timestamp', 'int', 'boolean', 'text', 'decimal', 'float'];

export const rowsPerTable = 100;
export const patchedRows = 10_000;
/** The size of an insert on each driver that runs in the process. */
export const fewerRows = 2000;

/** An application's tables: five to nine columns, and no two alike. */
export const tables: Table[] = Array.from({ length: 60 }, (_, table) => ({
  name: `item_${table}`,
  columns: [
    ['id', 'int'],
    ['name', 'text'],
    ['parent_id', 'int'],
    ...Array.from({ length: 2 + (table % 5) }, (_, at) => [`field_${table}_${at}`, rotation[(table + at) % 7]]),
  ] as Table['columns'],
}));

export const mixed: Table = {
  name: 'mixed',
  columns: [
    ['id', 'int'],
    ['name', 'text'],
    ['price', 'decimal'],
    ['active', 'boolean'],
    ['created_at', 'timestamp'],
    ['score', 'float'],
    ['views', 'bigint'],
    ['details', 'json'],
  ],
};

export const simple: Table = {
  name: 'simple',
  columns: [
    ['id', 'int'],
    ...['a', 'b', 'c', 'd'].map((name) => [`text_${name}`, 'text'] as const),
    ...['a', 'b', 'c'].map((name) => [`int_${name}`, 'int'] as const),
  ],
};

/** Starts empty, and takes the inserts. */
export const sink: Table = { ...mixed, name: 'sink' };

export const emptySinkSql = (engine: Engine): string => (engine === 'sqlite' ? 'DELETE FROM sink' : 'TRUNCATE sink');

export const allTables = [...tables, mixed, simple, sink];

const values: Record<Kind, (n: number) => unknown> = {
  int: (n) => n,
  text: (n) => `The text of row ${n}`,
  decimal: (n) => ((n % 100_000) / 4).toFixed(2),
  boolean: (n) => n % 2 === 0,
  timestamp: (n) => new Date(1.7e12 + n * 61_000),
  float: (n) => n / 8,
  bigint: (n) => BigInt(n) * 1_000_003n,
  json: (n) => ({ size: n % 50, tags: ['new', 'sale'] }),
};

export function rowOf({ columns }: Table, id: number): Row {
  const row: Row = {};
  for (const [name, kind] of columns) row[name] = values[kind](id);
  return row;
}

export function zoneless(date: Date): string {
  return date.toISOString().slice(0, 19).replace('T', ' ');
}

function literal(value: unknown, engine: Engine): string {
  if (value instanceof Date) return `'${zoneless(value)}${engine === 'postgres' ? 'Z' : ''}'`;
  if (typeof value === 'object') return `'${JSON.stringify(value)}'`;
  return typeof value === 'string' ? `'${value}'` : String(value);
}

export function tableSql(engine: Engine, table: Table, count: number): string {
  const columns = table.columns.map(([name, kind]) => `${name} ${natives[kind][engine]} NOT NULL`);
  const rows = Array.from({ length: count }, (_, at) =>
    Object.values(rowOf(table, at + 1)).map((value) => literal(value, engine)),
  );
  const insert = count > 0 ? `INSERT INTO ${table.name} VALUES (${rows.join('), (')});` : '';
  return `CREATE TABLE ${table.name} (${columns}, PRIMARY KEY (id)); ${insert}`;
}

export function applicationSql(engine: Engine): string {
  return [
    ...tables.map((table) => tableSql(engine, table, rowsPerTable)),
    tableSql(engine, mixed, 10_000),
    tableSql(engine, simple, 10_000),
    tableSql(engine, sink, 0),
  ].join('\n');
}

const tenants = 7;

export const tenantOf = (id: number): number => 1 + (id % tenants);

/** The application's tables, with their rows shared out among tenants. */
export function tenantsSql(engine: Engine): string {
  return tables
    .map(
      (table) => `${tableSql(engine, table, rowsPerTable)}
        ALTER TABLE ${table.name} ADD tenant_id ${natives.int[engine]} NOT NULL DEFAULT 0;
        UPDATE ${table.name} SET tenant_id = 1 + id % ${tenants};`,
    )
    .join('\n');
}

/** A name in Chinook, whose editions for MySQL and SQLite are in PascalCase. */
export function chinookName(engine: Engine, name: string): string {
  return engine === 'postgres' ? name : name.replace(/(?:^|_)(\w)/g, (_, letter) => letter.toUpperCase());
}

/** Chinook's artists, albums and tracks. */
export function musicTables(engine: Engine): [artist: Table, album: Table, track: Table] {
  const table = (name: string, columns: string): Table => ({
    name: chinookName(engine, name),
    columns: columns.split(' ').map((column) => {
      const kind = /name|title|composer/.test(column) ? 'text' : column === 'unit_price' ? 'decimal' : 'int';
      return [chinookName(engine, column), kind];
    }),
  });
  return [
    table('artist', 'artist_id name'),
    table('album', 'album_id title artist_id'),
    table('track', 'track_id name album_id media_type_id genre_id composer milliseconds bytes unit_price'),
  ];
}
