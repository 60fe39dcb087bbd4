export { startCeph as default } from './ceph.ts';
