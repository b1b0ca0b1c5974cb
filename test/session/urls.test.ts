import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TablewrightError } from '../../runtime/core/errors.js';
import { recognized } from '../../runtime/drivers/handles.js';
import { resolveConnectionConfig } from '../../runtime/session/connect/config.js';
import { scratchFolder } from '../support/paths.js';
import { propertyRuns } from '../support/properties.js';

const read = (source: unknown, options?: object, env = {}) =>
  resolveConnectionConfig(recognized(source as string), options, undefined, env);
const shop = { host: 'db', user: 'ada', password: 'pw', database: 'shop' };

describe('a URL as people type it', () => {
  it.each<[string, object]>([
    ['postgres://ada:pw@db:5433/shop', { ...shop, engine: 'postgres', port: 5433 }],
    ['POSTGRESQL://ada:pw@db/shop', { ...shop, engine: 'postgres' }],
    [' "mysql://ada:pw@db/shop"\r\n', { ...shop, engine: 'mysql' }],
    ['\uFEFFMariaDB://ada:pw@db/shop', { ...shop, engine: 'mariadb' }],
    ['postgresql+psycopg2://ada:pw@db/shop', { ...shop, engine: 'postgres' }],
    ['jdbc:postgresql://db/shop?user=ada&password=pw', shop],
    ['postgres://ada:pw@[::1]:5433/shop', { host: '::1', port: 5433 }],
    ['postgres://[2001:db8::1]/shop', { host: '2001:db8::1', database: 'shop' }],
    ['postgres://ada:p@ss#w/r?d:@db/shop', { ...shop, password: 'p@ss#w/r?d:' }],
    ['postgres://ada:p%40ss%23@db/my%20shop', { password: 'p@ss#', database: 'my shop' }],
    ['postgres://ada:100%@db/shop', { password: '100%' }],
    ['postgres://ada@corp:pw@db/shop', { ...shop, user: 'ada@corp' }],
    ['postgres://ada:pw@db/shop?application_name=a@b', { ...shop, driverOptions: { application_name: 'a@b' } }],
    ['postgres://db/shop?user=ada@corp', { host: 'db', user: 'ada@corp' }],
    [
      'postgres://ada:pw@db/shop?schema=app&connection_limit=3&pool_timeout=2',
      { schema: 'app', poolSize: 3, acquireTimeout: 2000 },
    ],
    ['postgres://db/shop?pgbouncer=transaction', { database: 'shop' }],
    ['postgres://db/shop?prepare=auto', { prepare: false }],
    ['postgres://db/shop?pgbouncer=true&connect_timeout=5', { prepare: false, connectTimeout: 5000 }],
    ['postgres://db/shop?statement_timeout=5s&connect_timeout=0', { statementTimeout: 5000 }],
    ['postgres://db/shop?options=-c+a%3Db%2Bc+-c+d%3De', { driverOptions: { options: '-c a=b+c -c d=e' } }],
    ['postgres://db/shop?options=-c+timezone=UTC+3+-c+d=e', { driverOptions: { options: '-c timezone=UTC+3 -c d=e' } }],
    ['postgres://db/shop?options=-c%20timezone%3DUTC+3', { driverOptions: { options: '-c timezone=UTC+3' } }],
    ['postgres://db/shop?user=ada+1&password=p+w', { user: 'ada+1', password: 'p+w' }],
    ['postgres://db/shop?currentSchema=app', { schema: 'app' }],
    ['postgres://db/shop?currentSchema=app,extensions', { schema: 'public' }],
    ['postgres://db/shop?sslmode=disable', { tls: false }],
    ['postgres://db/shop?sslmode=require&channel_binding=require', { tls: { rejectUnauthorized: false } }],
    ['mysql://db/shop?ssl-mode=VERIFY_IDENTITY', { tls: {} }],
    ['mysql://db/shop?ssl={"rejectUnauthorized":true}', { tls: { rejectUnauthorized: true } }],
    ['postgres:///shop?host=/var/run/postgresql', { socket: '/var/run/postgresql', database: 'shop' }],
    ['postgres://ada@%2Fvar%2Frun%2Fpostgresql/shop', { socket: '/var/run/postgresql', user: 'ada' }],
    [
      'mysql://ada:pw@db/shop?socket=/run/mysqld.sock&charset=latin1',
      { socket: '/run/mysqld.sock', charset: 'latin1' },
    ],
    ['mssql://ada:pw@db\\SCHOOL/shop', { ...shop, engine: 'mssql', instance: 'SCHOOL' }],
    ['mssql://ada:p;w=d@db/shop', { ...shop, password: 'p;w=d' }],
    ['sqlserver://db:1433;database=shop;user=ada;password={p;@}}w}', { ...shop, port: 1433, password: 'p;@}w' }],
    ['Server=db,1444;Database=shop;User Id=ada;Password=pw;', { ...shop, engine: 'mssql', port: 1444 }],
    [
      'Data Source=.\\SQLEXPRESS;TrustServerCertificate=True',
      { host: 'localhost', instance: 'SQLEXPRESS', tls: { rejectUnauthorized: false } },
    ],
    ['sqlite:data/my shop.db', { engine: 'sqlite', filename: 'data/my shop.db' }],
    ['SQLITE:///srv/shop.db', { filename: '/srv/shop.db' }],
    ['sqlite::memory:', { filename: ':memory:' }],
    [':memory:', { filename: ':memory:' }],
    ['file:./dev.db?connection_limit=1', { filename: './dev.db' }],
    ['file:///srv/caf%C3%A9.db?mode=ro', { filename: '/srv/café.db', readOnly: true }],
    ['file:///C:/data/shop.db', { filename: 'C:/data/shop.db' }],
    ['C:\\data\\shop.db', { engine: 'sqlite', filename: 'C:\\data\\shop.db' }],
    ['./données/a@b #1.db', { filename: './données/a@b #1.db' }],
  ])('%j', (url, expected) => {
    const target = read(url);
    expect(target).toMatchObject(expected);
    if (target.password) expect(target.description).not.toContain(target.password);
  });

  it.each<[unknown, RegExp]>([
    ['', /empty/],
    ['oracle://ada:hunter2@db/shop', /"oracle:" is unknown/],
    ['postgres:/ada:hunter2@db/shop', /must start with/],
    ['postgres//ada:hunter2@db/shop', /no valid scheme/],
    ['ada:hunter2@db/shop', /no valid scheme/],
    ['localhost:5432/shop', /no valid scheme/],
    ['host=db password=hunter2', /no valid scheme/],
    ['postgres://ada:hunter2@db:port/shop', /host and port/],
    ['postgres://ada:hunter2@::1/shop', /\[brackets\]/],
    ['postgres://ada:hunter2@db:99999/shop', /"port"/],
    ['postgres://ada:hunter2@db/shop?sslmode=sure', /TLS mode/],
    ['postgres://ada:hunter2@db/shop?sslrootcert=absent.pem', /absent\.pem/],
    ['postgres://ada:hunter2@db/shop?statement_timeout=soon', /"statementTimeout"/],
    [{ query() {}, execute() {}, escapeId() {}, batch() {} }, /package "mariadb" is not supported.*mysql2/],
    [{ query() {}, connect() {}, escapeId() {} }, /package "mysql" is not supported.*mysql2/],
    ['Server=db;Password={hunter2', /name=value/],
    ['sqlite:', /names no file/],
    ['school', /DATABASE_SCHOOL_DRIVER/],
    [undefined, /DATABASE_URL/],
    [42, /not a number/],
    [{ url: 'postgres://db', poolsize: 1 }, /poolSize/],
    [{ url: 'postgres://db', poolSize: 0 }, /whole number/],
    [{ url: 'postgres://db', replicas: 'postgres://ada:hunter2@other' }, /"replicas" must be a list/],
    [{ url: 'postgres://db', tls: 'require' }, /"tls"/],
    [{ url: 'postgres://db', onQuery: true }, /"onQuery"/],
    [{ host: 'db' }, /"engine"/],
  ])('%j is refused', (source, message) => {
    expect(() => read(source)).toThrow(
      expect.objectContaining({ code: 'INVALID_CONFIG', message: expect.stringMatching(message) }),
    );
    expect(() => read(source)).not.toThrow(/hunter2/);
  });

  it('gives way to options', () => {
    expect(read('postgres://ada:pw@db/shop', { database: 'other', user: undefined })).toMatchObject({
      ...shop,
      database: 'other',
    });
  });

  it('must be for the engine that the code was generated for', () => {
    expect(() => resolveConnectionConfig('mysql://db/shop', {}, 'postgres')).toThrow(/generated for PostgreSQL/);
    expect(resolveConnectionConfig('mariadb://db/shop', {}, 'mysql').engine).toBe('mariadb');
  });
});

it('reads a named connection from the environment', () => {
  const file = join(scratchFolder(), 'password');
  writeFileSync(file, '\uFEFFp w\n');
  const parts = { DRIVER: 'sqlsrv', HOST: 'db', INST: 'A', USER: 'ada', PSWD_FILE: file, NAME: 'shop' };
  const env = Object.fromEntries(Object.entries(parts).map(([name, text]) => [`DATABASE_MY_SCHOOL_${name}`, text]));
  expect(read('my-school', {}, env)).toMatchObject({ ...shop, engine: 'mssql', instance: 'A', password: 'p w' });
  expect(read('my_school', {}, { ...env, DATABASE_MY_SCHOOL_PSWD: 'pw' }).password).toBe('pw');
});

describe('the URL parser', () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });

  it('gives back any user, password and database that were escaped', () => {
    const property = fc.property(
      fc.constantFrom('postgres', 'mysql', 'mssql'),
      text,
      text,
      text,
      (scheme, ...parts) => {
        const [user, password, database] = parts.map(encodeURIComponent);
        const target = read(`${scheme}://${user}:${password}@db:1/${database}?sslmode=disable`);
        expect([target.user, target.password, target.database, target.host]).toEqual([...parts, 'db']);
      },
    );
    fc.assert(property, propertyRuns(500));
  });

  it('gives back a raw password that holds no escape and no parameter', () => {
    const raw = fc.string({ unit: fc.constantFrom(...'a1@#/?:;&[]\\"\' $é'), minLength: 1 });
    const property = fc.property(raw, fc.constantFrom('', '?schema=a'), (password, query) => {
      expect(read(`postgres://ada:${password}@db/shop${query}`)).toMatchObject({ ...shop, password });
    });
    fc.assert(property, propertyRuns(500));
  });

  it('gives back any password in braces', () => {
    const property = fc.property(fc.string({ minLength: 1 }), (password) => {
      const pairs = `Database=shop;User Id=ada;Password={${password.replaceAll('}', '}}')}}`;
      for (const start of ['Server=db;', 'sqlserver://db;'])
        expect(read(start + pairs)).toMatchObject({ ...shop, password });
    });
    fc.assert(property, propertyRuns(500));
  });

  const pieces = [
    'postgres://',
    'mssql://',
    'file:',
    'Server=',
    'sslmode=',
    'port=',
    'host=',
    ...'@:/?&;={}[]"\'\\%, a1\n\0',
  ];

  function expectValueOrOurError(source: string) {
    try {
      read(source);
    } catch (error) {
      expect(error).toBeInstanceOf(TablewrightError);
    }
  }

  it('ends in a value or one of our errors', () => {
    const soup = fc.array(fc.constantFrom(...pieces), { maxLength: 14 });
    fc.assert(
      fc.property(soup, (parts) => expectValueOrOurError(parts.join(''))),
      propertyRuns(3000),
    );
  });

  it('does so on long input, where quadratic work would never end', () => {
    for (const start of ['', 'postgres://', 'postgres://a?host=', 'mssql://a;a=', 'Server=a;', 'file:']) {
      for (const piece of [...pieces, ':1', '; ']) expectValueOrOurError(`${start}${piece.repeat(200_000)}!`);
    }
  });
});
