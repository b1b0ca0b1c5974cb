// `npm test` takes under ten minutes, because it leaves the wider matrix to CI.

/** Whether this run has every server, driver and file. */
export const runsWiderMatrix = (): boolean => Boolean(process.env.CI || process.env.TEST_ALL);

/** One server of each family. The others run in the wider matrix, or when the environment names them. */
export const everydayLabels: readonly string[] = ['sqlite', 'postgres', 'mysql', 'mssql'];

/** They repeat what the other files test, on other tools, servers or random inputs, or they wait for timeouts. */
export const widerFiles: readonly string[] = [
  'test/{package,budgets,properties,examples,mssql}/**',
  'test/docs.test.ts',
  'test/diff/{samples,postgres,mysql}.test.ts',
  'test/compatibility/programs.test.ts',
  'test/drivers/{browser,workers}.test.ts',
  'test/generator/{samples,random-schemas,options}.test.ts',
  'test/migrate/{runners,sessions}.test.ts',
  'test/query/model.test.ts',
  'test/relations/separately.test.ts',
  'test/schema/ddl.test.ts',
  'test/session/{sweep,silence,faults,waiting,abandoned-streams,large-values,mysql-servers,own-servers}.test.ts',
];
