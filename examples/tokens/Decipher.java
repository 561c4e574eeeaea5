import java.security.KeyStore;
import java.security.Provider;
import java.security.Security;
import javax.crypto.Cipher;

/** Enciphers a text for the key whose label is the argument, and has the card decipher it. */
public class Decipher {
    public static void main(String[] arguments) throws Exception {
        String configuration = "--name=vcard\nlibrary=" + System.getenv("VCARD_PKCS11_MODULE");
        Provider provider = Security.getProvider("SunPKCS11").configure(configuration);
        KeyStore token = KeyStore.getInstance("PKCS11", provider);
        token.load(null, "123456".toCharArray());

        Cipher sender = Cipher.getInstance("RSA/ECB/PKCS1Padding");
        sender.init(Cipher.ENCRYPT_MODE, token.getCertificate(arguments[0]).getPublicKey());
        byte[] cryptogram = sender.doFinal("a finding".getBytes());

        Cipher card = Cipher.getInstance("RSA/ECB/PKCS1Padding", provider);
        card.init(Cipher.DECRYPT_MODE, token.getKey(arguments[0], null));
        System.out.println(new String(card.doFinal(cryptogram)));
    }
}
