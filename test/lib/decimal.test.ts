import fc from 'fast-check';
import { expect, test } from 'vitest';
import { computed, formatUnits, ONE, parseDecimal, placesOf, toUnits } from '../../src/lib/decimal.js';

test.each([
  ['0.00000080000', '0.0000008'],
  ['1.5E-7', '0.00000015'],
  ['-0.0', '0'],
  ['+007.', '7'],
  ['.5', '0.5'],
  ['100', '100'],
  ['1e19', '10000000000000000000'],
  ['99999999999999999999.999999999999999999', '99999999999999999999.999999999999999999'],
])('%s is %s', (text, plain) => {
  expect(parseDecimal(text)).toBe(plain);
});

test.each(['', '.', 'NaN', 'Infinity', '0x10', '1,5', '1 ', '1e20', '1e-19', '1e99999'])('refuses %j', (text) => {
  expect(() => parseDecimal(text)).toThrow(/not a number|more than/);
});

test('rounds places past the 18th half-even when asked to', () => {
  expect(['5e-19', '15e-19', '-25e-19'].map((text) => parseDecimal(text, 'round'))).toEqual([
    '0',
    '0.000000000000000002',
    '-0.000000000000000002',
  ]);
});

test('a computed amount rounds half-even to 12 places', () => {
  const halves = ['0.000000000001', '0.000000000003', '-0.000000000005'].map((text) =>
    formatUnits(computed(toUnits(text), 2n)),
  );
  expect(halves).toEqual(['0', '0.000000000002', '-0.000000000002']);
  expect(formatUnits(computed(2n * ONE, 3n))).toBe('0.666666666667');
});

test('every amount survives being written and read', () => {
  fc.assert(
    fc.property(fc.bigInt({ min: 1n - 10n ** 38n, max: 10n ** 38n - 1n }), (amount) => {
      const text = formatUnits(amount);
      expect(toUnits(parseDecimal(text))).toBe(amount);
      expect(amount % 10n ** BigInt(18 - placesOf(amount))).toBe(0n);
    }),
    { seed: 1 },
  );
});
