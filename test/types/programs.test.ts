import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { typeErrors } from '../support/typecheck.js';
import { shopWorkspace } from './workspace.js';

// Each program states types with `is`, and marks each line that must not compile. An unused mark is an error too.
const source = join(import.meta.dirname, 'programs');
const programs = readdirSync(source);

describe('the types', () => {
  let errors: string[];

  beforeAll(async () => {
    const folder = await shopWorkspace();
    cpSync(source, folder, { recursive: true });
    errors = typeErrors(programs.map((name) => join(folder, name)));
  });

  it.each(programs.filter((name) => name !== 'is.ts'))('hold in %s', (name) => {
    expect(errors.filter((error) => error.includes(`/${name}:`))).toEqual([]);
  });

  it('hold in the generated code', () => {
    expect(errors.filter((error) => !programs.some((name) => error.includes(`/${name}:`)))).toEqual([]);
  });
});
