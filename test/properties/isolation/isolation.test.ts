import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { can, describeEngines } from '../../support/engines.js';
import { propertyRuns } from '../../support/properties.js';
import { isolation, RUNS } from './property.js';
import type { Verdict } from './verdict.js';
import { closeWorlds, openWorlds, type Worlds } from './worlds.js';

describeEngines('a scoped db', (engine) => {
  let worlds: Worlds;
  beforeAll(async () => {
    worlds = await openWorlds(engine);
  });
  afterAll(() => closeWorlds(worlds));

  const runs = propertyRuns(!can(engine, 'server') ? RUNS : can(engine, 'usualServer') ? RUNS / 2 : RUNS / 10);

  it("behaves as one without rules does on a copy of its live rows, and changes no other tenant's", {
    timeout: runs.numRuns * 500,
  }, async () => {
    const endings: string[] = [];
    const noting = ({ scoped }: Verdict): boolean => endings.push(scoped.error?.name ?? 'result') > 0;
    await fc.assert(isolation(engine, worlds, noting), runs);
    // Two programs that fail alike prove little.
    expect(endings.filter((ending) => ending === 'result').length / endings.length).toBeGreaterThan(0.8);
    const idle = endings.filter((ending) => !/^result$|NotFound|Violation/.test(ending));
    expect(idle.length / endings.length).toBeLessThan(0.06);
  });
});
