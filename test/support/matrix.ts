// `npm test` takes under ten minutes, because it leaves the wider matrix to CI.

/** Whether this run has every server, driver and file. */
export const runsWiderMatrix = (): boolean => Boolean(process.env.CI || process.env.TEST_ALL);

/** One server of each family. The others run in the wider matrix, or when the environment names them. */
export const everydayLabels: readonly string[] = ['sqlite', 'postgres', 'mysql', 'mssql'];

/** They repeat what the other files test, on other tools, schemas or servers, or they wait for timeouts. */
export const widerFiles: readonly string[] = [
  'test/package/**',
  'test/drivers/{browser,workers}.test.ts',
  'test/compatibility/programs.test.ts',
  'test/budgets/{constructs,types}.test.ts',
  'test/generator/samples.test.ts',
  'test/*/separately.test.ts',
  'test/properties/isolation/places.test.ts',
  'test/session/{sweep,silence,large-values,mysql-servers,own-servers}.test.ts',
];
