/** Parameters for `fc.assert`: seeded and quick, or with TEST_LONG set, random and fifty times as many. */
export function propertyRuns(quick: number): { numRuns: number; seed?: number } {
  return process.env.TEST_LONG ? { numRuns: quick * 50 } : { numRuns: quick, seed: 1 };
}
