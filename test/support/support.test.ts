import { expect, it } from 'vitest';
import { declareTwins } from '../../scripts/declare-twins.js';
import { describeEngines } from './engines.js';
import { samplesFor, sharedSample } from './samples.js';
import { canCheckTsql, checkTsql } from './tsql.js';

describeEngines('samples', (engine) => {
  it.skipIf(!samplesFor(engine).includes('chinook'))('loads a shared sample once', async () => {
    const [first, second] = await Promise.all([sharedSample(engine, 'chinook'), sharedSample(engine, 'chinook')]);
    expect(second.url).toBe(first.url);
    const [row] = await first.query(`SELECT count(*) AS n FROM ${engine.name === 'postgres' ? 'track' : 'Track'}`);
    expect(Number(row?.n)).toBe(3503);
  });
});

it.skipIf(!canCheckTsql)('fails the T-SQL check on a broken statement, and names only that one', () => {
  const check = () => checkTsql(['SELECT TOP (1) [a] FROM [t]', 'SELECT [a] FROM [t] LIMIT 1']);
  expect(check).toThrow(/LIMIT 1[\s\S]*1 accepted, 1 rejected/);
});

it('declares twins with their comments and overloads', () => {
  const declared = declareTwins(`/**
 * A query.
 * @twins
 */
export declare abstract class Query {
    readonly inTransaction: boolean;
    /** Sorts. */
    orderBy(column: string): this;
    orderBy(columns: string[]): this;
    abstract limitClause(): string;
    protected notPublic(): void;
    limit(n: number): this;
}
export interface Untagged {
    orderBy(): void;
}`);
  expect(declared).toContain(`    limit(n: number): this;
    /** Sorts. */
    order_by(column: string): this;
    order_by(columns: string[]): this;
    limit_clause(): string;
}
export interface Untagged {
    orderBy(): void;
}`);
  expect(declared).not.toContain('@twins');
});
