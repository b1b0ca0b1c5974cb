/** The entries of the drivers that `--driver` chooses. */
const driverEntries = [
  'pglite',
  'postgres-js',
  'neon-http',
  'node-sqlite',
  'libsql',
  'd1',
  'custom-postgres',
  'custom-mysql',
  'custom-sqlite',
];

/** The source file of each of the package's entry points. */
export const entryPoints: Readonly<Record<string, string>> = {
  tablewright: 'runtime/entries/index.ts',
  'tablewright/v1': 'runtime/entries/v1.ts',
  'tablewright/v1/postgres': 'runtime/entries/postgres.ts',
  'tablewright/v1/postgres/full': 'runtime/entries/postgres.ts',
  'tablewright/v1/mysql': 'runtime/entries/mysql.ts',
  'tablewright/v1/mysql/full': 'runtime/entries/mysql.ts',
  'tablewright/v1/sqlite': 'runtime/entries/sqlite.ts',
  'tablewright/v1/sqlite/full': 'runtime/entries/sqlite.ts',
  'tablewright/v1/mssql': 'runtime/entries/mssql.ts',
  'tablewright/v1/mssql/full': 'runtime/entries/mssql.ts',
  ...Object.fromEntries(
    driverEntries.flatMap((name) =>
      ['', '/full'].map((end) => [`tablewright/v1/${name}${end}`, `runtime/entries/${name}.ts`]),
    ),
  ),
  'tablewright/v1/rules': 'runtime/entries/rules.ts',
  'tablewright/v1/geojson': 'runtime/entries/geojson.ts',
  'tablewright/light': 'runtime/entries/index-light.ts',
  'tablewright/driver': 'runtime/entries/driver.ts',
  'tablewright/driver/test': 'runtime/entries/driver-test.ts',
  'tablewright/migrate': 'runtime/entries/migrate.ts',
  'tablewright/repository': 'runtime/entries/repository.ts',
};

export const engineFolders: readonly string[] = ['postgres', 'mysql', 'sqlite', 'mssql'];

/** What a bundler gets in place of `tablewright/v1/<engine>`, through the export condition `module`. */
export const leanEntries: readonly string[] = engineFolders.map((engine) => `runtime/entries/${engine}-lean.ts`);

/** The same, in place of `tablewright/v1/<driver>`. */
export const leanDriverEntries: readonly string[] = driverEntries.map((name) => `runtime/entries/${name}-lean.ts`);

/** The entries that can open a connection, and so load code on first use. */
export const bundlerEntries: readonly string[] = [
  ...['index', 'migrate', ...engineFolders, ...driverEntries].map((name) => `runtime/entries/${name}.ts`),
  ...leanEntries,
  ...leanDriverEntries,
];
