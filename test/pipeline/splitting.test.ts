import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatUnits, placesOf, sum, toUnits } from '../../src/lib/decimal.js';
import { evenShares, split } from '../../src/pipeline/splitting.js';

test.each([
  ['10', ['3.3334', '3.3333', '3.3333']],
  ['-10', ['-3.3334', '-3.3333', '-3.3333']],
  ['0.00000080000', ['0.0000003', '0.0000003', '0.0000002']],
  ['0', ['0', '0', '0']],
])('%s over three is %j', (amount, parts) => {
  expect(split(toUnits(amount), evenShares(['c', 'a', 'b'])).map(formatUnits)).toEqual(parts);
});

test('parts sum to the amount, lie within one step of their exact share, and ignore order and sign', () => {
  const amounts = fc
    .tuple(fc.bigInt({ min: -(10n ** 19n), max: 10n ** 19n }), fc.nat(18))
    .map(([digits, zeros]) => digits * 10n ** BigInt(zeros));
  const weight = fc.oneof(fc.bigInt({ min: 1n, max: 3n }), fc.bigInt({ min: 1n, max: 10n ** 30n }));
  const shareLists = fc.uniqueArray(fc.record({ identityId: fc.string(), weight }), {
    selector: (share) => share.identityId,
    minLength: 1,
    maxLength: 12,
  });
  fc.assert(
    fc.property(amounts, shareLists, (amount, shares) => {
      const parts = split(amount, shares);
      const step = 10n ** BigInt(18 - Math.max(4, placesOf(amount)));
      const total = sum(shares.map((share) => share.weight));
      expect(sum(parts)).toBe(amount);
      for (const [index, part] of parts.entries()) {
        const error = part * total - amount * shares[index].weight;
        expect(part % step).toBe(0n);
        expect(error < 0n ? -error : error).toBeLessThan(step * total);
      }
      expect(split(amount, shares.toReversed()).reverse()).toEqual(parts);
      expect(split(-amount, shares)).toEqual(parts.map((part) => -part));
    }),
    { seed: 9, numRuns: 1000 },
  );
});
