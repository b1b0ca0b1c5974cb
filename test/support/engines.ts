import { describe, it } from 'vitest';
import type { EngineName } from '../../runtime/core/column-type.js';
import { engineLabelled, type TestEngine, wantedLabels } from './databases.js';

export type { TestDatabase, TestEngine } from './databases.js';

/** The engines of this run. */
export const engines: readonly TestEngine[] = wantedLabels().flatMap((label) => engineLabelled(label) ?? []);

/** Runs a suite once for each available engine. */
export function describeEngines(
  title: string,
  suite: (engine: TestEngine) => void,
  { only }: { only?: readonly EngineName[] } = {},
): void {
  const chosen = engines.filter((engine) => !only || only.includes(engine.name));
  for (const engine of chosen) describe(`${title} (${engine.label})`, () => suite(engine));
  if (chosen.length === 0) it.skip(`${title} (needs ${only?.join(' or ') ?? 'an engine'})`, () => {});
}
