export { type S3Options, S3Store } from './store/s3.ts';
