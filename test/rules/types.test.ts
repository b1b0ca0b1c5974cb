import { cpSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { describeEngines } from '../support/engines.js';
import { typeErrors } from '../support/typecheck.js';
import { createTenants } from './tenants.js';

describeEngines(
  'the types of rules and hooks',
  (engine) => {
    it('say what arrives, and refuse what cannot run', async () => {
      const { db, dir } = await createTenants(engine);
      await db.close();
      const program = join(dirname(dir), 'program.ts');
      cpSync(join(import.meta.dirname, 'programs/rules.ts'), program);
      cpSync(join(import.meta.dirname, '../types/programs/is.ts'), join(dirname(dir), 'is.ts'));
      expect(typeErrors([program])).toEqual([]);
    });
  },
  { about: 'PostgreSQL' },
);
