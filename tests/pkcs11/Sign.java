import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.Security;
import java.security.Signature;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PSSParameterSpec;

/** Signs the file `message` through SunPKCS11. Each argument is ALGORITHM=LABEL, and names the signature's file. */
public class Sign {
    public static void main(String[] arguments) throws Exception {
        String configuration = "--name=vcard\nlibrary=" + System.getenv("VCARD_PKCS11_MODULE");
        Provider provider = Security.getProvider("SunPKCS11").configure(configuration);
        KeyStore store = KeyStore.getInstance("PKCS11", provider);
        store.load(null, "123456".toCharArray());
        for (String argument : arguments) {
            String[] parts = argument.split("=");
            Signature signature = Signature.getInstance(parts[0], provider);
            if (parts[0].equals("RSASSA-PSS")) {
                signature.setParameter(new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));
            }
            signature.initSign((PrivateKey) store.getKey(parts[1], null));
            signature.update(Files.readAllBytes(Path.of("message")));
            Files.write(Path.of(argument), signature.sign());
        }
    }
}
