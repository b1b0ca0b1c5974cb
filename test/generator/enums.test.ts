import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, it, onTestFinished } from 'vitest';
import { changesBetween } from '../../generator/drift/changes.js';
import { about, describeEngines } from '../support/engines.js';
import { type Generated, generateFrom } from '../support/generated.js';
import { typeErrors } from '../support/typecheck.js';
import { generateSqlite, put, read } from './support.js';

const namesIn = ({ named }: Generated) => Object.fromEntries(named.enums.map(({ id, name }) => [id, name]));
const labelled = (column: string) => `${column} TEXT CHECK (${column} IN ('a', 'b'))`;
const users = `CREATE TABLE users (id INTEGER PRIMARY KEY, ${labelled('role')});`;

describeEngines('an enum', (engine) => {
  it('is a frozen object of its labels, whatever they hold', async () => {
    const labels = ['admin', 'in progress', '', '__proto__', 'constructor', `it's "so"`, '1', '*/'];
    const list = labels.map((label) => `'${label.replaceAll("'", "''")}'`).join(', ');
    const type =
      engine.name === 'mysql' || engine.name === 'mariadb' ? `ENUM(${list})` : `text CHECK (role IN (${list}))`;
    const { url } = await engine.createDatabase(`CREATE TABLE users (id int NOT NULL PRIMARY KEY, role ${type})`);
    const { UserRole, connect } = (await generateFrom(url)).module;
    expect(Object.entries(UserRole).sort()).toEqual(labels.map((label) => [label, label]).sort());
    expect(Object.isFrozen(UserRole)).toBe(true);
    const db = connect(url);
    onTestFinished(() => db.close());
    for (const [id, label] of labels.entries())
      expect(await db.users.create({ id, role: UserRole[label] })).toEqual({ id, role: label });
  });

  about(engine, 'MySQL and MariaDB').it('is made of a SET too', async () => {
    const { url } = await engine.createDatabase("CREATE TABLE posts (id int PRIMARY KEY, marks SET('new', 'hot'))");
    expect((await generateFrom(url)).module.PostMarks).toEqual({ new: 'new', hot: 'hot' });
  });

  about(engine, 'PostgreSQL').it('goes by the name of its type or domain, wherever that is used', async () => {
    const { url } = await engine.createDatabase(`CREATE SCHEMA billing;
      CREATE TYPE state AS ENUM ('open'); CREATE TYPE billing.state AS ENUM ('due'); CREATE TYPE unused AS ENUM ();
      CREATE TYPE mood AS ENUM ('glad'); CREATE TYPE "order" AS ENUM ('asc'); CREATE DOMAIN firm AS state NOT NULL;
      CREATE DOMAIN size AS text CHECK (VALUE IN ('s', 'm', 'l'));
      CREATE TABLE orders (id int PRIMARY KEY, a state[], b billing.state, c firm, d size, e size CHECK (e IN ('s', 'm')));
      CREATE FUNCTION echo(m mood) RETURNS mood LANGUAGE sql AS 'SELECT m'`);
    const generated = await generateFrom(url, { types: { mood: './types.ts#Mood' } });
    expect(namesIn(generated)).toEqual({
      state: 'State',
      'billing.state': 'BillingState',
      unused: 'Unused',
      mood: 'Mood',
      order: 'OrderEnum',
      size: 'Size',
      'orders.e': 'OrderE',
    });
    expect(generated.module).toMatchObject({ BillingState: { due: 'due' }, OrderE: { s: 's', m: 'm' } });
    const before = { ...generated, options: {} };
    const enums = generated.model.enums.filter(({ name }) => name !== 'unused');
    const fewer = enums.map((type) => (type.name === 'order' ? { ...type, values: [] } : type));
    expect(changesBetween(before, { ...before, model: { ...before.model, enums: fewer } })).toEqual([
      { sign: '~', text: 'enum order: labels ["asc"] → []', breaking: true },
      { sign: '-', text: 'enum unused', breaking: true },
    ]);
    put(dirname(generated.dir), 'types.ts', "export type Mood = 'glad';");
    expect(typeErrors([join(generated.dir, 'index.ts')])).toEqual([]);
  });
});

describe('the name of an enum', () => {
  it('yields to every other name, with a warning', async () => {
    const generated = await generateSqlite(`CREATE TABLE user_roles (id INTEGER PRIMARY KEY);
      CREATE TABLE users (${['role', 'role_enum', 'query', '"table"', '"2fa"'].map(labelled).join(', ')})`);
    expect(generated.named.tables.map(({ className, tableType }) => [className, tableType])).toEqual([
      ['UserRole', 'UserRoleTable'],
      ['User', 'UserTable'],
    ]);
    expect(Object.values(namesIn(generated))).toEqual([
      'UserRoleEnum2',
      'UserRoleEnum',
      'UserQueryEnum',
      'UserTableEnum',
      'User2fa',
    ]);
    expect(generated.warnings).toContain(
      'The enum of users.query is UserQueryEnum, since UserQuery is taken. Choose a name under rename.enums.',
    );
  });

  it('is reported as a breaking change when a new table takes it', async () => {
    const plan = async (sql: string) => ({ ...(await generateSqlite(sql)), options: {} });
    expect(changesBetween(await plan(users), await plan(`${users} CREATE TABLE user_roles (id INT)`))).toContainEqual({
      sign: '~',
      text: 'enum UserRole: is now UserRoleEnum',
      breaking: true,
    });
  });

  it('follows the config', async () => {
    const names = async (config) => Object.values(namesIn(await generateSqlite(users, config)));
    expect(await names({ rename: { classes: { users: 'Account' } } })).toEqual(['AccountRole']);
    expect(await names({ rename: { enums: { 'users.role': 'Role' } } })).toEqual(['Role']);
    expect(await names({ exclude: 'users', rename: { enums: { 'users.role': 'Role' } } })).toEqual([]);
    for (const role of ['string', "'a'", { omit: true }])
      expect(await names({ columns: { 'users.role': role } })).toEqual([]);
    await expect(names({ rename: { enums: { 'users.rol': 'Role' } } })).rejects.toThrow(/is not an enum.*users\.role/);
    await expect(names({ rename: { enums: { 'users.role': 'Db' } } })).rejects.toThrow('"Db", which is taken');
    await expect(names({ rename: { enums: { 'users.role': 'a b' } } })).rejects.toThrow('is not an identifier');
  });
});

describe('the code of an enum', () => {
  const sql = `CREATE TABLE users (role TEXT NOT NULL CHECK (role IN ('admin', '__proto__', '', 'a b')))`;

  it('has the type of its column', async () => {
    const { dir } = await generateSqlite(sql);
    const program = `import { type User, UserRole } from './index.js';
      declare const user: User;
      export const role: UserRole = user.role;
      user.role = role;
      export const each: ['admin', '__proto__', '', 'a b'] = [UserRole.admin, UserRole.__proto__, UserRole[''], UserRole['a b']];
      export const all: UserRole[] = Object.values(UserRole);
      // @ts-expect-error
      UserRole.owner;
      // @ts-expect-error
      UserRole.admin = 'admin';`;
    expect(typeErrors([put(dir, 'program.ts', program)])).toEqual([]);
  });

  it('is in a bundle only if it is used', async () => {
    const { dir } = await generateSqlite(sql);
    const bundled = async (name: string) => {
      const entry = put(dir, 'program.ts', `import { ${name} } from './index.js'; console.log(${name});`);
      await build({
        entryPoints: [entry],
        outfile: join(dir, 'out.js'),
        bundle: true,
        format: 'esm',
        external: ['tablewright'],
      });
      return read(dir, 'out.js');
    };
    expect(await bundled('UserRole')).toContain('Object.freeze');
    expect(await bundled('connect')).not.toContain('Object.freeze');
  });
});
