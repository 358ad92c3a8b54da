import { expect, test } from 'vitest';
import { parseDatabaseUrl } from '../../src/db/url.js';

test.each([
  ['p%40ss%3Aw%2Frd%25', 'p@ss:w/rd%'],
  ['p@ss#w/rd?', 'p@ss#w/rd?'],
  ['100%', '100%'],
])('the password written %s is %s', (written, password) => {
  expect(parseDatabaseUrl(`mysql://allot:${written}@db.example.edu:3307/books`)).toMatchObject({
    user: 'allot',
    password,
    host: 'db.example.edu',
    port: 3307,
    database: 'books',
    ssl: undefined,
  });
});

test.each([
  ['ssl=true', true],
  ['sslaccept=strict', true],
  ['ssl-mode=VERIFY_CA', true],
  ['ssl-mode=REQUIRED', false],
  ['sslaccept=accept_invalid_certs', false],
  ['ssl=false', undefined],
])('with %s, verifying the server is %s', (query, verifies) => {
  expect(parseDatabaseUrl(`mariadb://u@[::1]/d?${query}`).ssl?.rejectUnauthorized).toBe(verifies);
});

test.each([
  'postgres://u:secret@h/d',
  'mysql://u:secret@h',
  'mysql://u:secret@h/d?tls=true',
  'mysql://u:secret@h/d?ssl=yes',
])('refuses %s without repeating the password', (url) => {
  expect(() => parseDatabaseUrl(url)).toThrow(/^(?!.*secret)(must look like|has )/);
});
