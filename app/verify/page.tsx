export { VerifyPage as default } from '../../components/signing/verify-page.tsx';
