import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, expect, it, vi } from 'vitest';
import { tablewright } from '../support/cli.js';
import { describeEngines, needs } from '../support/engines.js';
import { generateFiles } from '../support/generated.js';
import { contentsOf, projectWith, read } from './support.js';

const { isTTY } = process.stderr;

/** Makes the command believe that somebody at a terminal types this. */
function atTerminal(typed: string): void {
  vi.stubEnv('CI', undefined);
  vi.spyOn(process, 'stdin', 'get').mockReturnValue(Object.assign(Readable.from([typed]), { isTTY: true }) as never);
  Object.assign(process.stderr, { isTTY: true, hasColors: () => false });
}

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  Object.assign(process.stderr, { isTTY });
});

describeEngines(
  'generating over the code of another engine',
  (engine) => {
    async function project() {
      const folder = projectWith();
      await tablewright(folder, 'generate', '--url', 'app.db');
      const { url } = await engine.createDatabase('CREATE TABLE notes (id INT PRIMARY KEY)');
      return { folder, generate: () => tablewright(folder, 'generate', '--url', url) };
    }

    it('warns once, and without a terminal goes on', async () => {
      const { folder, generate } = await project();
      const { code, stderr } = await generate();
      expect(code).toBe(0);
      expect(stderr).toMatch(/^warning: src\/db was generated from SQLite, and this database is \w+/);
      expect(stderr).not.toContain(new URL(engine.serverUrl ?? '').password || '[y/N]');
      expect(JSON.parse(read(folder, 'src/db/schema.json')).engine).toBe(engine.name);
      expect((await generate()).stderr).toBe('');
    });

    it.each(['n\n', '\n', ''])('asks on a terminal, and keeps the code after %j', async (typed) => {
      const { folder, generate } = await project();
      const before = contentsOf(join(folder, 'src'));
      atTerminal(typed);
      expect(await generate()).toMatchObject({ code: 1, stderr: expect.stringMatching(/\[y\/N\].*was not changed/s) });
      expect(contentsOf(join(folder, 'src'))).toEqual(before);
    });

    it('replaces the code after a yes', async () => {
      const { folder, generate } = await project();
      atTerminal('y\n');
      expect(await generate()).toMatchObject({ code: 0, stderr: expect.stringContaining('[y/N]') });
      expect(Object.keys(contentsOf(join(folder, 'src/db/tables')))).toEqual(['notes.ts']);
    });
  },
  { needs: ['server', 'ownCode', 'fixtures'] },
);

describeEngines(
  'a table without transactions',
  (engine) =>
    it('gets a warning, unless it is left out', async () => {
      const { url } = await engine.createDatabase(`CREATE TABLE safe (id INT) ENGINE = InnoDB;
        CREATE TABLE logs (id INT) ENGINE = MyISAM; CREATE TABLE marks (id INT) ENGINE = MyISAM;
        CREATE TABLE seen (id INT) ENGINE = MEMORY; CREATE VIEW shown AS SELECT * FROM logs`);
      expect((await generateFiles(url)).warnings).toEqual([
        expect.stringMatching(/^MyISAM has no transactions.* createMany .* to logs, marks\. .*InnoDB/),
        expect.stringMatching(/^MEMORY has no transactions.* to seen\. /),
      ]);
      expect((await generateFiles(url, { include: 'safe' })).warnings).toEqual([]);
    }),
  { about: 'MySQL and MariaDB' },
);

describeEngines(
  'a key by period',
  (engine) =>
    needs(engine, 'periods').it('is listed among what ddl.ts does not rebuild', async () => {
      const { url } = await engine.createDatabase(`
        CREATE TABLE rates (plan int4range, valid daterange, PRIMARY KEY (plan, valid WITHOUT OVERLAPS));
        CREATE TABLE stays (plan int4range, days daterange, FOREIGN KEY (plan, PERIOD days) REFERENCES rates)`);
      const ddl = read((await generateFiles(url, { ddl: true })).dir, 'ddl.ts');
      expect(ddl).toMatch(/table rates: WITHOUT OVERLAPS.*foreign key \w+ on stays: it has a PERIOD/s);
      expect(ddl).not.toContain('.references(');
    }),
  { about: 'PostgreSQL' },
);
