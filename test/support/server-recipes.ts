import { execFile, execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { debianPostgresFolders, findBinary, serverCache, unprivileged } from './binaries.js';

export type ServerKind = 'postgres' | 'postgres18' | 'mysql' | 'mariadb';

/** How one kind of server is set up in a folder and run. */
export interface Recipe {
  /** The server program, if it is installed. */
  find(): string | undefined;
  initialize(program: string, folder: string): Promise<unknown>;
  command(program: string, folder: string, port: number, extra: string[]): [string, string[]];
  url(port: number): string;
  /** Ends the server without waiting for its clients. */
  stopSignal: NodeJS.Signals;
}

const run = promisify(execFile);
const password = 'test-secret';
const asRoot = process.getuid?.() === 0 ? ['--user=root'] : [];

function postgres(find: () => string | undefined): Recipe {
  const settings = `listen_addresses=127.0.0.1 fsync=off synchronous_commit=off full_page_writes=off autovacuum=off
    max_connections=300 max_locks_per_transaction=1024 wal_level=replica jit=off timezone=America/Sao_Paulo`.split(
    /\s+/,
  );
  return {
    find,
    initialize(program, folder) {
      writeFileSync(join(folder, 'password'), password);
      const args = ['-D', 'data', '-U', 'postgres', '--pwfile=password', '-A', 'scram-sha-256', '-E', 'UTF8'];
      const initdb = join(dirname(program), 'initdb');
      return run(...unprivileged(initdb, [...args, '--locale=C.UTF-8', '--no-sync']), { cwd: folder });
    },
    command: (program, folder, port, extra) =>
      unprivileged(program, [
        ...['-D', join(folder, 'data'), '-p', String(port), '-k', folder],
        ...settings.flatMap((setting) => ['-c', setting]),
        ...extra,
      ]),
    url: (port) => `postgres://postgres:${password}@127.0.0.1:${port}/postgres`,
    stopSignal: 'SIGINT',
  };
}

/** A few named zones, since neither MySQL nor MariaDB comes with any. */
function timeZoneSql(program: string): string {
  const converter = findBinary('mysql_tzinfo_to_sql', [dirname(program)]);
  if (!converter) return '';
  return ['UTC', 'America/New_York', 'Asia/Kolkata', 'Asia/Tokyo', 'Europe/Berlin', 'Europe/London']
    .filter((zone) => existsSync(`/usr/share/zoneinfo/${zone}`))
    .map((zone) => execFileSync(converter, [`/usr/share/zoneinfo/${zone}`, zone], { encoding: 'utf8', stdio: 'pipe' }))
    .flatMap((script) => script.match(/^(INSERT INTO time_zone|SET @time_zone_id)[^;]*;/gm) ?? [])
    .map((statement) => statement.replaceAll('\n', ' '))
    .join('\n');
}

function mysqlFamily(
  scheme: string,
  find: () => string | undefined,
  install: (program: string) => [string, string[]],
  own: string[],
): Recipe {
  const settings = `--bind-address=127.0.0.1 --skip-name-resolve --max-connections=500 --default-time-zone=-03:00
    --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --innodb-file-per-table=0 --innodb-use-native-aio=0
    --performance-schema=0 --sync-binlog=0 --max-allowed-packet=64M --character-set-server=utf8mb4`.split(/\s+/);
  const common = (folder: string): string[] => ['--no-defaults', `--datadir=${join(folder, 'data')}`, ...asRoot];
  return {
    find,
    initialize(program, folder) {
      const accounts = ['%', '127.0.0.1', 'localhost'].flatMap((host) => [
        `CREATE USER IF NOT EXISTS 'tester'@'${host}' IDENTIFIED BY '${password}';`,
        `GRANT ALL ON *.* TO 'tester'@'${host}' WITH GRANT OPTION;`,
      ]);
      const zones = ['', '_name', '_transition', '_transition_type'].map((end) => `DELETE FROM time_zone${end};`);
      const script = ['SET sql_log_bin = 0;', ...accounts, 'USE mysql;', ...zones, timeZoneSql(program)];
      writeFileSync(join(folder, 'init.sql'), script.join('\n'));
      const [installer, args] = install(program);
      return run(installer, [...common(folder), ...args]);
    },
    command: (program, folder, port, extra) => [
      program,
      [
        ...common(folder),
        `--port=${port}`,
        `--server-id=${port}`,
        `--socket=${join(folder, 'socket')}`,
        `--init-file=${join(folder, 'init.sql')}`,
        ...settings,
        ...own,
        ...extra,
      ],
    ],
    url: (port) => `${scheme}://tester:${password}@127.0.0.1:${port}/mysql`,
    stopSignal: 'SIGTERM',
  };
}

function findMysql(): string | undefined {
  const program = findBinary('mysqld', [join(serverCache, 'mysql/bin')]);
  return program && !execFileSync(program, ['--version'], { encoding: 'utf8' }).includes('MariaDB')
    ? program
    : undefined;
}

export const recipes: Record<ServerKind, Recipe> = {
  postgres: postgres(() => findBinary('postgres', debianPostgresFolders())),
  postgres18: postgres(() =>
    [join(serverCache, 'postgres18/bin/postgres'), '/usr/lib/postgresql/18/bin/postgres'].find(existsSync),
  ),
  mysql: mysqlFamily('mysql', findMysql, (program) => [program, ['--initialize-insecure', '--innodb-doublewrite=0']], [
    '--mysqlx=0',
    '--skip-log-bin',
  ]),
  mariadb: mysqlFamily(
    'mariadb',
    () => findBinary('mariadbd'),
    () => [findBinary('mariadb-install-db') ?? 'mariadb-install-db', ['--skip-test-db', '--skip-name-resolve']],
    ['--debug-no-sync'],
  ),
};
