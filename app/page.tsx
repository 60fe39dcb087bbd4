export { App as default } from '../components/app.tsx';
